"""The sheet Premiums: values at issue, the premiums that follow, and each method's α and β."""
