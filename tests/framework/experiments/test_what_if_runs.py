import re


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


def test_goals_reach_the_table(lab):
    lab.write("apart.csv", "w,x,y\n")
    lab.write("ranks.csv", "agent,rank\nAda,2\nBo,1\n")
    rows = lab.table(
        """
        compare_with = ["additive"]
        audits = ["pareto"]
        [[instances]]
        path = "data.csv"
        apart = "apart.csv"
        [[grid]]
        soft = "apart"
        algorithm = ["auto", "round-robin"]
        [[grid]]
        wish = "apart"
        agents = "ranks.csv"
        priority = "rank"
        """
    )
    columns = ("status", "soft_breaches", "tier_values", "wish_breaches", "goals", "goals_proven", "ratio")
    assert [[str(row[column]) for column in columns] for row in rows] == [
        ["optimal", "1", "", "", "2", "2", "1"],
        ["declined", "", "", "", "", "", ""],
        ["optimal", "", "7; 5", "1", "3", "3", ""],
    ]
    assert [row["versus_additive.gain_proven"] for row in rows] == ["true", "", ""]


def test_the_report_shows_breaches_beside_the_values(drawing_lab):
    drawing_lab.write("apart.csv", "w,x,y\n")
    drawing_lab.write("three.csv", "w,x,y,z\n")
    drawing_lab.run("[[instances]]\npath = 'data.csv'\napart = ['apart.csv', 'three.csv']\nsoft = 'apart'")
    page = (drawing_lab.out / "report.html").read_text(encoding="utf-8")
    assert "<figcaption>Breaches of the soft rules</figcaption>" in page
    assert "These runs differ in their breaches of the soft rules" in page
    assert re.findall(r'1&nbsp;optimal</td>\s*<td class="number">(\d)', page) == ["1", "2"]
    assert "wishes" not in page
