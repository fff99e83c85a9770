def test_a_config_sets_near_a_limit_and_a_question(lab):
    lab.write("old.csv", "agent,item\nAda,w\nAda,x\nBo,y\nBo,z\n")
    rows = lab.table(
        """
        [[instances]]
        path = "data.csv"
        [[grid]]
        quantile = 0
        near = "old.csv"
        max_changes = [0, 2]
        why_not = "Bo,x"
        """
    )
    columns = ("value", "dropped", "added", "changes_proven", "why_not_values")
    assert [[str(row[column]).lower() for column in columns] for row in rows] == [
        ["1", "0", "0", "true", "infeasible"],
        ["3", "2", "2", "true", "3"],
    ]
