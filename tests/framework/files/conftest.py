from files import scratch_folder  # noqa: F401
