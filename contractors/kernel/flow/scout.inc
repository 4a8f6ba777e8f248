// A Taylor method in floats. It proposes the steps that a convoy then proves, so all that it gives is a hint.

class Scout {
public:
    // The terms that do not move are taken from `values`.
    template <int W> Scout(const Values<W>& values, int order)
        : program_(values.program), series_(program_, order + 1), n_(int(program_.rates.size())), order_(order) {
        for (int c = 0; c < int(program_.terms.size()); ++c) series_.at(c)[0] = values.at(c)->mid[0];
    }

    // Returns the multiple of `unit` at which the last two terms reach `share` of each state's size.
    double expand(double time, const double* states, double unit, double share, double floor) {
        series_.at(program_.time)[0] = time;
        for (int i = 0; i < n_; ++i) series_.at(program_.time + 1 + i)[0] = states[i];
        for (const int c : series_.moving()) begin(c);
        series_.expand(unit, order_);
        double last = 0, before = 0;
        for (int i = 0; i < n_; ++i) {
            const double* x = series_.state(i);
            const double weight = 1 / (share * (std::abs(x[0]) + std::abs(x[1]) + floor));
            last = std::max(last, std::abs(x[order_]) * weight);
            before = std::max(before, std::abs(x[order_ - 1]) * weight);
        }
        return std::pow(std::max(last, before / 8), -1.0 / order_);
    }

    // State i at s, and an estimate of its truncation error.
    std::pair<double, double> at(int i, double s) const {
        const double* x = series_.state(i);
        double sum = 0, power = 1;
        for (int k = order_; k > 0; --k) sum = plus_product(x[k], sum, s), power *= s;
        return {plus_product(x[0], sum, s), (std::abs(x[order_]) + std::abs(x[order_ - 1]) / 8) * power};
    }

private:
    void begin(int c) {
        const Term& term = program_.terms[c];
        const double a = *series_.at(term.a), b = *series_.at(term.b);
        double &value = *series_.at(c), *extra = series_.extra(c);
        switch (term.rule) {
        case Rule::ADD: value = a + b; return;
        case Rule::SUB: value = a - b; return;
        case Rule::NEG: value = -a; return;
        case Rule::SCALE:
        case Rule::MUL:
        case Rule::SQR: value = a * b; return;
        case Rule::DIV: value = a * (*extra = 1 / b); return;
        case Rule::SQRT: *extra = 0.5 / (value = std::sqrt(a)); return;
        default: value = apply(term.op, Interval::point(a), Interval::point(b)).centre();
        }
        if (term.rule != Rule::WEIGHTED) return;
        const Partials weights = partials(term.op, Interval::point(a), Interval::point(b), Interval::point(value));
        extra[0] = weights.by_a.centre(), extra[1] = weights.by_b.centre();
    }

    const Program& program_;
    Series<double> series_;
    const int n_, order_;
};
