// Taylor coefficients of the solutions in the variable s = (t - start) / unit, and their derivatives by the start.

constexpr int max_order = 20;
constexpr int depth = max_order + 2;  // orders 0 to max_order, and the remainder

// Two expansions run side by side: one from the centre, and one from the whole set.
constexpr int CENTRE = 0, WHOLE = 1;
using Pair = Ball<2>;

inline Scalar reciprocal(int k) { return Interval{div_down(1, k), 1.0 / k}; }

class Values {
public:
    // `reals` holds the intervals of both lanes.
    Values(const Program& program, const std::vector<Interval> (&reals)[2])
        : program(program), series_(program.terms.size() * depth), extra_(program.terms.size()) {
        std::size_t extras = 0;
        for (int lane : {CENTRE, WHOLE}) (ends_[lane] = reals[lane]).resize(program.terms.size());
        for (std::size_t c = 0; c < program.terms.size(); ++c) {
            const Term& term = program.terms[c];
            extra_[c] = extras;
            extras += term.rule == Rule::CHAIN ? 2 * depth : term.rule >= Rule::DIV ? 2 : 0;
            if (term.moves && term.rule != Rule::NONE) moving_.push_back(int(c));
            if (term.op == Op::CONSTANT) ends_[CENTRE][c] = ends_[WHOLE][c] = program.constants[term.a];
        }
        extras_.resize(extras);
        for (std::size_t c = 0; c < program.terms.size(); ++c)
            if (!program.terms[c].moves) steady_grade_ = std::max(steady_grade_, begin(int(c), false));
        for (int k = 1; k < depth; ++k) reciprocals_[k] = Pair::all(reciprocal(k));
    }

    // Evaluates order zero. SMOOTH allows any order; KINKED means continuous in time and Lipschitz in the rest,
    // which allows the field and its slopes; DOUBTFUL allows nothing. The WHOLE lane must contain the other.
    Grade start(Interval times, const Interval* centre, const Interval* whole) {
        for (std::size_t i = 0; i <= program.rates.size(); ++i) {
            const int c = program.time + int(i);
            ends_[CENTRE][c] = i ? centre[i - 1] : times;
            ends_[WHOLE][c] = i ? whole[i - 1] : times;
            begin(c, false);
        }
        Grade worst = steady_grade_;
        branches_.clear();
        for (const int c : moving_) {
            worst = std::max(worst, begin(c, centre == whole));
            if (program.terms[c].rule == Rule::WEIGHTED) branches_.push_back(extra(c)->mid[WHOLE]);
        }
        return worst;
    }

    // Computes the states' coefficients up to `order`.
    void expand(double unit, int order) {
        at(program.time)[1] = Pair::all({unit, 0});
        for (int k = 0; k < order; ++k) {
            if (k > 0)
                for (const int c : moving_) at(c)[k] = coefficient(c, k);
            const Pair factor = Scalar(unit, 0) * reciprocals_[k + 1];  // x_{k+1} = unit f_k / (k + 1)
            for (std::size_t i = 0; i < program.rates.size(); ++i)
                at(program.time + 1 + int(i))[k + 1] = factor * at(program.rates[i])[k];
        }
    }

    const Pair* at(int c) const { return &series_[std::size_t(c) * depth]; }
    const Pair* state(int i) const { return at(program.time + 1 + i); }
    Interval rate(int i, int lane) const { return ends_[lane][program.rates[i]]; }
    // The branch that each moving abs, min and max follows, told by the weight of its first operand.
    const std::vector<double>& branches() const { return branches_; }
    // The weights of a WEIGHTED term, or the factor that ends the recurrence of a DIV or SQRT.
    const Pair* extra(int c) const { return extras_.data() + extra_[c]; }

    const Program& program;

private:
    Pair* at(int c) { return &series_[std::size_t(c) * depth]; }

    // Order zero uses endpoints, which stay tight on wide boxes. With `alike`, the WHOLE lane stands for both.
    Grade begin(int c, bool alike) {
        const Term& term = program.terms[c];
        Pair* extra = extras_.data() + extra_[c];
        for (int lane : {WHOLE, CENTRE}) {
            Interval& value = ends_[lane][c];
            if (term.rule != Rule::NONE) {
                const Interval a = ends_[lane][term.a], b = ends_[lane][term.b];
                value = lane == CENTRE && alike ? ends_[WHOLE][c] : apply(term.op, a, b);
                if (term.rule == Rule::DIV) extra->set(lane, Interval{1, 1} / b);
                if (term.rule == Rule::SQRT) extra->set(lane, Interval{0.5, 0.5} / value);
                // The weights of the whole set serve the centre too, so both lanes follow the same branch.
                if (term.rule == Rule::WEIGHTED && lane == WHOLE) {
                    const Partials weights = partials(term.op, a, b, value);
                    extra[0] = Pair::all(weights.by_a);
                    extra[1] = Pair::all(is_binary(term.op) ? weights.by_b : Interval{0, 0});
                }
            }
            at(c)->set(lane, value);
        }
        if (term.rule <= Rule::SQR || term.rule == Rule::SCALE) return Grade::SMOOTH;
        const Grade own = grade(term.op, ends_[WHOLE][term.a], ends_[WHOLE][term.b]);
        if (own == Grade::SMOOTH) return own;
        if (term.auxiliary) return Grade::KINKED;
        if (own == Grade::DOUBTFUL || (own == Grade::CONTINUOUS && term.varies)) return Grade::DOUBTFUL;
        return term.moves ? Grade::KINKED : Grade::SMOOTH;
    }

    static Pair convolve(const Pair* a, const Pair* b, int first, int last, int k) {
        Sum<2> sum;
        for (int j = first; j <= last; ++j) sum.add(a[j], b[k - j]);
        return sum.total();
    }

    // The sum of a_j a_{k-j} for first <= j <= k - first.
    static Pair square(const Pair* a, int first, int k) {
        const Pair half = convolve(a, a, first, (k - 1) / 2, k), both{half.mid + half.mid, half.rad + half.rad};
        return k % 2 ? both : both + a[k / 2] * a[k / 2];
    }

    [[gnu::always_inline]] Pair coefficient(int c, int k) {
        const Term& term = program.terms[c];
        const Pair *a = at(term.a), *b = at(term.b);
        Pair* extra = extras_.data() + extra_[c];
        switch (term.rule) {
        case Rule::ADD: return a[k] + b[k];
        case Rule::SUB: return a[k] - b[k];
        case Rule::NEG: return -a[k];
        case Rule::SCALE: return a[0] * b[k];
        case Rule::MUL: return convolve(a, b, 0, k, k);
        case Rule::SQR: return square(a, 0, k);
        case Rule::DIV:  // from b c = a
            return extra[0] * (program.terms[term.b].moves ? a[k] - convolve(b, at(c), 1, k, k) : a[k]);
        case Rule::SQRT: return extra[0] * (a[k] - square(at(c), 1, k));  // from c c = a
        case Rule::WEIGHTED: return extra[0] * a[k] + extra[1] * b[k];
        default: {  // CHAIN: k c_k is the sum of j a_j by_a_{k-j}, and the same for b
            extra[k] = Scalar(k, 0) * a[k];
            Pair sum = program.terms[term.a].moves ? convolve(extra, at(term.by_a), 1, k, k) : Pair();
            if (term.by_b >= 0 && program.terms[term.b].moves) {
                extra[depth + k] = Scalar(k, 0) * b[k];
                sum = sum + convolve(extra + depth, at(term.by_b), 1, k, k);
            }
            return reciprocals_[k] * sum;
        }
        }
    }

    std::vector<Pair> series_, extras_;
    std::vector<std::size_t> extra_;
    std::vector<Interval> ends_[2];
    std::vector<int> moving_;
    std::vector<double> branches_;
    Grade steady_grade_ = Grade::SMOOTH;
    Pair reciprocals_[depth];
};

// Derivatives of the WHOLE lane by the states, then by the unknown reals: W of them at a time.
template <int W> class Tangents {
public:
    Tangents(const Values& values, std::vector<int> unknown_reals)
        : values_(values), terms_(values.program.terms), unknown_reals_(std::move(unknown_reals)), slots_(terms_.size()) {
        // A term that only feeds sums needs just its latest coefficient. Terms that do not vary share zeros.
        std::vector<char> remembered(terms_.size());
        for (std::size_t c = 0; c < terms_.size(); ++c) {
            const Term& term = terms_[c];
            if (!term.varies || term.auxiliary) continue;
            if (term.rule != Rule::NONE) (term.moves ? moving_ : steady_).push_back(int(c));
            if (!term.moves || term.rule == Rule::NONE || term.rule == Rule::DIV || term.rule == Rule::SQRT) remembered[c] = true;
            if (term.rule >= Rule::MUL && term.rule != Rule::SCALE) remembered[term.a] = remembered[term.b] = true;
        }
        std::size_t size = depth;
        for (std::size_t c = 0; c < terms_.size(); ++c) {
            slots_[c] = {0, ~0};
            if (!terms_[c].varies || terms_[c].auxiliary) continue;
            slots_[c] = {size, remembered[c] ? ~0 : 0};
            size += remembered[c] ? depth : 1;
        }
        series_.resize(size);
        for (int k = 1; k < depth; ++k) reciprocals_.push_back(reciprocal(k));
    }

    // Row k n + i of `result` becomes coefficient k of state i, from k = 1 to `order`; the first n rows are the seed.
    void expand(double unit, int order, Matrix<W>& result) {
        const Program& program = values_.program;
        const int n = int(program.rates.size()), first = program.time + 1;
        for (int block = 0; block < result.blocks; ++block) {
            for (int i = 0; i < n; ++i) at(first + i, 0) = result.row(i)[block];
            for (std::size_t r = 0; r < unknown_reals_.size(); ++r) {
                Ball<W>& seed = at(unknown_reals_[r], 0) = Ball<W>();
                if (int(n + r) / W == block) seed.set((n + r) % W, {1, 0});
            }
            for (const int c : steady_) at(c, 0) = coefficient(c, 0);
            for (int k = 0; k < order; ++k) {
                for (const int c : moving_) at(c, k) = coefficient(c, k);
                const Ball<W> factor = Scalar(unit, 0) * Ball<W>::all(reciprocals_[k]);
                for (int i = 0; i < n; ++i)
                    result.row((k + 1) * n + i)[block] = at(first + i, k + 1) = factor * at(program.rates[i], k);
            }
        }
    }

private:
    struct Slot {
        std::size_t first;
        int mask;
    };
    Ball<W>& at(int c, int k) { return series_[slots_[c].first + (k & slots_[c].mask)]; }

    // Adds value_j tangent_{k-j} for j from `first` to k, without the products that are zero. The newest tangent goes
    // last, so that the sum need not wait for it.
    [[gnu::always_inline]] void convolve(Sum<W>& sum, int value, int tangent, int k, int first = 0) {
        if (!terms_[tangent].varies) return;
        const Pair* factors = values_.at(value);
        const Ball<W>* slopes = &at(tangent, 0);
        const int last = terms_[value].moves ? k : 0;
        for (int j = last, least = terms_[tangent].moves ? first : k; j >= least; --j) sum.add(factors[j][WHOLE], slopes[k - j]);
    }

    [[gnu::always_inline]] Ball<W> coefficient(int c, int k) {
        const Term& term = terms_[c];
        const int a = term.a, b = term.b;
        Sum<W> sum;
        switch (term.rule) {
        case Rule::ADD: return at(a, k) + at(b, k);
        case Rule::SUB: return at(a, k) - at(b, k);
        case Rule::NEG: return -at(a, k);
        case Rule::SCALE:
            if (!terms_[a].varies) return values_.at(a)[0][WHOLE] * at(b, k);
            sum.add(values_.at(a)[0][WHOLE], at(b, k));
            sum.add(values_.at(b)[k][WHOLE], at(a, 0));
            return sum.total();
        case Rule::MUL:
            convolve(sum, a, b, k);
            convolve(sum, b, a, k);
            return sum.total();
        case Rule::SQR: {
            convolve(sum, a, a, k);
            const Ball<W> half = sum.total();
            return {half.mid + half.mid, half.rad + half.rad};
        }
        case Rule::DIV:  // from b dc = da - c db
            convolve(sum, c, b, k);
            convolve(sum, b, c, k, 1);
            return values_.extra(c)[0][WHOLE] * (at(a, k) - sum.total());
        case Rule::SQRT:  // from 2 c dc = da
            convolve(sum, c, c, k, 1);
            return values_.extra(c)[0][WHOLE] * (at(a, k) - Scalar(2, 0) * sum.total());
        case Rule::WEIGHTED:
            if (terms_[a].varies) sum.add(values_.extra(c)[0][WHOLE], at(a, k));
            if (terms_[b].varies) sum.add(values_.extra(c)[1][WHOLE], at(b, k));
            return sum.total();
        default:
            convolve(sum, term.by_a, a, k);
            if (term.by_b >= 0) convolve(sum, term.by_b, b, k);
            return sum.total();
        }
    }

    const Values& values_;
    const std::vector<Term>& terms_;
    std::vector<int> unknown_reals_, steady_, moving_;
    std::vector<Slot> slots_;
    std::vector<Ball<W>> series_;
    std::vector<Scalar> reciprocals_;
};
