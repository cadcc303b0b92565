"""The commands. Each calls one public function, and its docstring is its help."""
