// An ordinary call destroys v16, which the other conventions keep.
double g(void);
double f(double x) {
  register double t asm("d16");
  asm("fabs %d0, %d1" : "=w"(t) : "w"(x));
  double u = t;
  return g() + u;
}
__attribute__((aarch64_vector_pcs)) double simd(void);
double across_simd(double x) { return simd() + x; }
extern __thread double local;
double across_tls(double x, long n) { return local * x + n; }
