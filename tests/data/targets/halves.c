// The first function does not show the byte order, and the second does.
int same(int x) { return x; }
int high(unsigned long long *p) { return *p >> 32; }
long low(void) { volatile long v = 0x1122334455667788; long a = v; return (int)a; }
