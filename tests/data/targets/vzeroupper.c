// `k` and `n` stay in their registers across the `vzeroupper`, which is written as a call.
typedef float v8 __attribute__((vector_size(32)));
int f(v8 *p, int k, int n) {
  p[0] += p[1];
  __builtin_ia32_vzeroupper();
  int s = 1;
  do s = s * k + n; while (--n);
  return s;
}
