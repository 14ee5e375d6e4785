// Frames that exceptions pass through. GCC compiles all of them rightly.
struct Guard { int id; long more[3]; Guard(int); Guard(const Guard &); ~Guard(); };
struct Shape { virtual int area(short) const; virtual ~Shape(); };
struct Named { virtual const char *name(); long tag; };
struct Square : Named, Shape { int side; int area(short) const override; Square(int); };
int work(int);
int take(Guard, long, long, long, long, long, long, long, long, long);

int Square::area(short scale) const { return side * side * scale; }
Square::Square(int side) : side(work(side)) {}

int cleans_up(int a, int b)
{
  Guard first(a);
  if (work(b)) {
    Guard second(b);
    return work(first.id + second.id) + a;
  }
  return b;
}

int catches(const Shape &shape, int a)
{
  int stage = 1;
  try {
    stage = shape.area(a);
    Guard guard(stage);
    stage += take(guard, 1, 2, 3, 4, 5, 6, 7, a, stage);
  } catch (int code) {
    return code + stage;
  } catch (...) {
    work(a);
    throw;
  }
  return stage;
}

Guard returned(bool flag) { static Guard once(3); if (flag) throw 4; return once; }
