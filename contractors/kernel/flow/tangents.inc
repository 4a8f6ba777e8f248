// Derivatives of the Taylor coefficients by the start, in W directions at a time.

// `abreast`: lane j is a direction at box j of the values. Otherwise all lanes are directions at the WHOLE set.
template <int W, bool abreast> class Tangents {
    using Source = Values<abreast ? W : 2>;
    using Value = Ball<abreast ? W : 2>;

public:
    Tangents(const Source& values, std::vector<int> unknown_reals)
        : program_(values.program), unknown_reals_(std::move(unknown_reals)), tracks_(program_.terms.size()) {
        // A term that only feeds sums needs just its latest coefficient. Terms that do not vary share zeros.
        const std::vector<Term>& terms = program_.terms;
        const auto has_tangent = [](const Term& term) { return term.varies && !term.auxiliary; };
        std::vector<char> remembered(terms.size());
        for (std::size_t c = 0; c < terms.size(); ++c) {
            const Term& term = terms[c];
            if (!has_tangent(term)) continue;
            if (!term.moves || term.rule == Rule::NONE || term.rule == Rule::DIV || term.rule == Rule::SQRT) remembered[c] = true;
            if (term.rule >= Rule::MUL && term.rule != Rule::SCALE) remembered[term.a] = remembered[term.b] = true;
        }
        std::size_t size = values.length();
        for (std::size_t c = 0; c < terms.size(); ++c) size += !has_tangent(terms[c]) ? 0 : remembered[c] ? values.length() : 1;
        series_.resize(size);

        Ball<W>* free = series_.data() + values.length();
        for (int c = 0; c < int(terms.size()); ++c) {
            const Term& term = terms[c];
            Track& track = tracks_[c] = {term.rule, term.moves, ~0, never, series_.data(), values.at(c), values.extra(c)};
            if (!has_tangent(term)) continue;
            track.slopes = free, track.mask = remembered[c] ? ~0 : 0, free += remembered[c] ? values.length() : 1;
            if (term.rule == Rule::NONE) continue;
            const auto link = [this](int other) { return other < 0 ? nullptr : &tracks_[other]; };
            track.a = link(term.a), track.b = link(term.b), track.by_a = link(term.by_a), track.by_b = link(term.by_b);
            (term.moves ? moving_ : steady_).push_back(&track);
        }
        for (int k = 1; k < most_terms; ++k) reciprocals_.push_back(reciprocal(k));
    }
    Tangents(const Tangents&) = delete;

    void scale(const Ball<W>& unit, int order) {
        for (int k = 0; k < order; ++k) factors_[k] = reciprocals_[k] * unit;
    }

    // Sets the direction of a state.
    void seed(int i, const Ball<W>& direction) { seed(tracks_[program_.time + 1 + i], direction); }

    // Computes the states' coefficients up to `order`, in the unit of the last `scale`.
    void expand(int order) {
        for (Track* track : moving_) track->first = never;
        for (Track* track : steady_) track->first = never, update(*track, 0);
        for (int k = 0; k < order; ++k) {
            Stopping::check(8 * moving_.size());
            for (Track* track : moving_) update(*track, k);
            Track* state = &tracks_[program_.time + 1];
            for (const int rate : program_.rates) {
                const bool is_zero = tracks_[rate].first > k;
                state->slopes[k + 1] = is_zero ? Ball<W>() : factors_[k] * tracks_[rate][k];
                if (!is_zero) state->first = std::min(state->first, k + 1);
                ++state;
            }
        }
    }

    const Ball<W>* state(int i) const { return tracks_[program_.time + 1 + i].slopes; }
    // The state's coefficients below this order are zero.
    int first(int i) const { return tracks_[program_.time + 1 + i].first; }

    // By the states, then by the unknown reals. The first n rows of `result` are the directions of the states, and row
    // k n + i becomes coefficient k of state i.
    void expand(double unit, int order, Matrix<W>& result) {
        const int n = int(program_.rates.size());
        scale(Ball<W>::all({unit, 0}), order);
        for (int block = 0; block < result.blocks; ++block) {
            for (int i = 0; i < n; ++i) seed(i, result.row(i)[block]);
            for (std::size_t r = 0; r < unknown_reals_.size(); ++r) {
                Ball<W> direction = {};
                if (int(n + r) / W == block) direction.set((n + r) % W, {1, 0});
                seed(tracks_[unknown_reals_[r]], direction);
            }
            expand(order);
            for (int i = 0; i < n; ++i)
                for (int k = 1; k <= order; ++k) result.row(k * n + i)[block] = state(i)[k];
        }
    }

private:
    static constexpr int never = 2 * most_terms;

    struct Track {
        Rule rule;
        bool moves;
        int mask;
        int first;  // the slopes below this order are zero, which is most of them in a large sparse system
        Ball<W>* slopes;
        const Value *values, *extra;
        const Track *a = nullptr, *b = nullptr, *by_a = nullptr, *by_b = nullptr;

        Ball<W>& operator[](int k) const { return slopes[k & mask]; }
    };

    static void seed(Track& track, const Ball<W>& direction) {
        track[0] = direction, track.first = all_of(direction.magnitude() == 0) ? never : 0;
    }

    static decltype(auto) pick(const Value& value) {
        if constexpr (abreast) return (value);
        else return value[WHOLE];
    }

    [[gnu::always_inline]] static void update(Track& c, int k) {
        if (c.first > k) {
            if (c.a->first > k && c.b->first > k) return void(c[k] = Ball<W>());
            c.first = k;
        }
        c[k] = coefficient(c, k);
    }

    // Adds value_j slope_{k-j} for j from `least` to k, without the products that are zero. The newest slope goes
    // last, so that the sum need not wait for it.
    [[gnu::always_inline]] static void convolve(Sum<W>& sum, const Track& value, const Track& slope, int k, int least = 0) {
        if (!slope.moves) least = k;
        for (int j = std::min(value.moves ? k : 0, k - slope.first); j >= least; --j)
            sum.add(pick(value.values[j]), slope.slopes[k - j]);
    }

    [[gnu::always_inline]] static Ball<W> coefficient(const Track& c, int k) {
        const Track &a = *c.a, &b = *c.b;
        Sum<W> sum;
        switch (c.rule) {
        case Rule::ADD: return a.first > k ? b[k] : b.first > k ? a[k] : a[k] + b[k];
        case Rule::SUB: return a.first > k ? -b[k] : b.first > k ? a[k] : a[k] - b[k];
        case Rule::NEG: return -a[k];
        case Rule::SCALE:
            if (a.first > k) return pick(a.values[0]) * b[k];
            sum.add(pick(a.values[0]), b[k]);
            sum.add(pick(b.values[k]), a[0]);
            return sum.total();
        case Rule::MUL:
            convolve(sum, a, b, k);
            convolve(sum, b, a, k);
            return sum.total();
        case Rule::SQR:
            convolve(sum, a, a, k);
            return twice(sum.total());
        case Rule::DIV:  // from b dc = da - c db
            convolve(sum, c, b, k);
            convolve(sum, b, c, k, 1);
            return pick(c.extra[0]) * (a[k] - sum.total());
        case Rule::SQRT:  // from 2 c dc = da
            convolve(sum, c, c, k, 1);
            return pick(c.extra[0]) * (a[k] - twice(sum.total()));
        case Rule::WEIGHTED:
            if (a.first <= k) sum.add(pick(c.extra[0]), a[k]);
            if (b.first <= k) sum.add(pick(c.extra[1]), b[k]);
            return sum.total();
        default:
            convolve(sum, *c.by_a, a, k);
            if (c.by_b) convolve(sum, *c.by_b, b, k);
            return sum.total();
        }
    }

    const Program& program_;
    std::vector<int> unknown_reals_;
    std::vector<Track> tracks_;
    std::vector<Track*> steady_, moving_;
    std::vector<Ball<W>> series_;
    std::vector<Scalar> reciprocals_;
    Ball<W> factors_[most_terms];  // unit / (k + 1)
};
