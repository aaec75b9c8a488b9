"""Every stored variable, declared once. docs/variables.md is generated from these."""
