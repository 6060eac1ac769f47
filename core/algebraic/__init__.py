"""Direct algebraic fits in any dimension: one small matrix problem each, and no first guess."""
