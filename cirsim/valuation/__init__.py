"""Cash flows valued on discount factors. It knows no products or files."""
