"""P-values of contingency tables: could the dependence be chance?"""
