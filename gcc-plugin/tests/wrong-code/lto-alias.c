/* cc: gcc-12 | flags: -O2 -flto -flto-partition=max | plugin: after=combine */
/* Returns 6 for 2: in the partition of f both names are external, so the load passes the store. */
int a = 1;
extern int b __attribute__((alias("a")));
__attribute__((noipa)) int f(int x) { int old = a; b = 5; return old + x; }
int main(void) { return f(1); }
