// Vectors and matrices of intervals in midpoint-radius form, under upward rounding.
// An overflow leaves an infinity or a NaN in the radius, and the reader must check for that.

template <int W> struct Lanes { typedef double type __attribute__((vector_size(8 * W))); };
template <int W> using Vector = typename Lanes<W>::type;

// c + a b and c - a b, rounded upward once or twice: either way an upper bound.
#if FUSED_LANES >= 4
inline double plus_product(double c, double a, double b) { return __builtin_fma(a, b, c); }
inline Vector<2> plus_product(Vector<2> c, Vector<2> a, Vector<2> b) { return _mm_fmadd_pd(a, b, c); }
inline Vector<4> plus_product(Vector<4> c, Vector<4> a, Vector<4> b) { return _mm256_fmadd_pd(a, b, c); }
inline Vector<2> less_product(Vector<2> c, Vector<2> a, Vector<2> b) { return _mm_fnmadd_pd(a, b, c); }
inline Vector<4> less_product(Vector<4> c, Vector<4> a, Vector<4> b) { return _mm256_fnmadd_pd(a, b, c); }
#else
inline double plus_product(double c, double a, double b) { return c + a * b; }
inline Vector<2> plus_product(Vector<2> c, Vector<2> a, Vector<2> b) { return c + a * b; }
inline Vector<2> less_product(Vector<2> c, Vector<2> a, Vector<2> b) { return c + -a * b; }
#endif
#if FUSED_LANES >= 8
inline Vector<8> plus_product(Vector<8> c, Vector<8> a, Vector<8> b) { return _mm512_fmadd_pd(a, b, c); }
inline Vector<8> less_product(Vector<8> c, Vector<8> a, Vector<8> b) { return _mm512_fnmadd_pd(a, b, c); }
#endif

template <class V> inline V absolute(V x) { return V(decltype(x < x)(x) & 0x7fffffffffffffffLL); }

template <int W> using Mask = decltype(Vector<W>() < Vector<W>());

template <class M> inline bool all_of(M mask) {
    long long all = -1;
    for (std::size_t lane = 0; lane < sizeof mask / 8; ++lane) all &= mask[lane];
    return all != 0;
}

// A NaN in `b` is kept.
template <class V> inline V larger(V a, V b) { return a > b ? a : b; }

template <int W> inline Vector<W> splat(double x) {
    if constexpr (W == 2) return Vector<W>{x, x};
    else if constexpr (W == 4) return Vector<W>{x, x, x, x};
    else return Vector<W>{x, x, x, x, x, x, x, x};
}

struct Scalar {
    double mid, rad;

    Scalar(double mid, double rad) : mid(mid), rad(rad) {}
    // The midpoint is rounded upward, so the lower end is the farther one.
    Scalar(Interval x) : mid(x.lo == x.hi ? x.lo : 0.5 * x.lo + 0.5 * x.hi), rad(mid - x.lo) {
        if (!x.is_bounded()) rad = infinity;
    }
    double magnitude() const { return std::abs(mid) + rad; }
    Interval interval() const { return magnitude() < infinity ? Interval{sub_down(mid, rad), mid + rad} : Interval::entire(); }
};

template <int W> struct alignas(8 * W) Ball {
    Vector<W> mid, rad;

    static Ball all(Scalar x) { return {splat<W>(x.mid), splat<W>(x.rad)}; }
    // The interval [-down, up]. The midpoint is at or above the middle, so -down is the farther end.
    static Ball between(Vector<W> down, Vector<W> up) {
        const Vector<W> mid = (up - down) * 0.5;
        return {mid, mid + down};
    }
    Scalar operator[](int lane) const { return {mid[lane], rad[lane]}; }
    void set(int lane, Scalar x) { mid[lane] = x.mid, rad[lane] = x.rad; }
    Vector<W> magnitude() const { return absolute(mid) + rad; }
    Ball operator-() const { return {-mid, rad}; }
    Ball operator+(const Ball& other) const {
        const Vector<W> up = mid + other.mid, down = -mid - other.mid;  // the exact sum is in [-down, up]
        return {up, (up + down) + (rad + other.rad)};
    }
    Ball operator-(const Ball& other) const { return *this + -other; }
};

// A sum of products. That of the midpoints is in [-down, up], and |a b - a.mid b.mid| <= |a.mid| b.rad + a.rad |b|.
template <int W> struct Sum {
    Vector<W> up, down, rad_b, rad_a;

    Sum() : up(), down(), rad_b(), rad_a() {}
    void add(const Ball<W>& a, const Ball<W>& b) {
        up = plus_product(up, a.mid, b.mid);
        down = less_product(down, a.mid, b.mid);
        rad_b = plus_product(rad_b, absolute(a.mid), b.rad);
        rad_a = plus_product(rad_a, a.rad, b.magnitude());
    }
    void add(Scalar a, const Ball<W>& b) { add(Ball<W>::all(a), b); }
    Ball<W> total() const {
        const Ball<W> middle = Ball<W>::between(down, up);
        return {middle.mid, middle.rad + (rad_a + rad_b)};
    }
};

template <int W> inline Ball<W> operator*(const Ball<W>& a, const Ball<W>& b) {
    const Vector<W> up = a.mid * b.mid;  // the exact product is below it by at most up - a.mid b.mid
    const Vector<W> slack = less_product(up, a.mid, b.mid);
    return {up, plus_product(plus_product(slack, absolute(a.mid), b.rad), a.rad, b.magnitude())};
}
template <int W> inline Ball<W> operator*(Scalar a, const Ball<W>& b) { return Ball<W>::all(a) * b; }

// Doubling the radius would not do: a negative midpoint overflows to a finite number.
template <class T> inline T twice(const T& x) { return x + x; }

// The interval [-down, up], as the range of a polynomial on [0, 1] by Horner's rule.
template <int W> struct alignas(8 * W) UnitRange {
    Vector<W> up = {}, down = {};

    // For s in [0, 1], s p lies between 0 and p.
    void lower_order(const UnitRange& term) {
        up = larger(Vector<W>(), up) + term.up, down = larger(Vector<W>(), down) + term.down;
    }
    void lower_order(const Ball<W>& term) { lower_order(UnitRange{term.rad + term.mid, term.rad - term.mid}); }
    Interval operator[](int lane) const { return {-down[lane], up[lane]}; }
};

// Each row is padded with zeros to whole vectors.
template <int W> struct Matrix {
    int rows, columns, blocks;
    std::vector<Ball<W>> data;

    Matrix(int rows, int columns)
        : rows(rows), columns(columns), blocks((columns + W - 1) / W), data(std::size_t(rows) * blocks) {}
    Ball<W>* row(int i) { return data.data() + std::size_t(i) * blocks; }
    const Ball<W>* row(int i) const { return data.data() + std::size_t(i) * blocks; }
    Scalar operator()(int i, unsigned j) const { return row(i)[j / W][j % W]; }
    void set(int i, unsigned j, Scalar x) { row(i)[j / W].set(j % W, x); }
    void make_identity() {
        for (Ball<W>& block : data) block = Ball<W>();
        for (int i = 0; i < rows && i < columns; ++i) set(i, i, {1, 0});
    }
};

template <int W> void transpose(const Matrix<W>& a, Matrix<W>& result) {
    for (int i = 0; i < a.rows; ++i)
        for (int j = 0; j < a.columns; ++j) result.set(j, i, a(i, j));
}

// The first `rows` rows of a b. Columns of a beyond the rows of b are left out.
template <int W> void multiply(const Matrix<W>& a, const Matrix<W>& b, Matrix<W>& product, int rows) {
    for (int i = 0; i < rows; ++i) {
        Stopping::check(b.data.size());
        for (int block = 0; block < b.blocks; ++block) {
            Sum<W> sum;
            for (int k = 0; k < b.rows; ++k) sum.add(a(i, k), b.row(k)[block]);
            product.row(i)[block] = sum.total();
        }
    }
}
