"""Opens files: topologies, logs and candidates."""
