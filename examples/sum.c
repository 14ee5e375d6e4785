// The dump beside this file comes from GCC 12 on x86-64:
//   gcc -O2 -S -o /dev/null sum.c -fdump-rtl-fwprop1-blocks-details=sum.c.fwprop1
long sum_positive(const int *p, long n) {
  long sum = 0;
  for (long i = 0; i < n; i++)
    if (p[i] > 0)
      sum += p[i];
  return sum;
}
