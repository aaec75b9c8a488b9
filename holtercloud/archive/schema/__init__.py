"""Every stored variable, declared once. docs/reference/variables.md is generated from these."""
