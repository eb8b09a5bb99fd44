"""Cross-validation of the reasoner beside other models, and its report."""
