// With words of 32 bits, each of these values takes two registers.
extern void use(long long);
long long add(long long a, long long b) { return a + b; }
long long second(int x, long long b) { return b; }
void pass(int lo, int hi) { use((long long)hi * 3 << 32 | (unsigned)lo); }
