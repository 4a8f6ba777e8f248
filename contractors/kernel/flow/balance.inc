// Units for the states in which the field's Jacobian is balanced, after Osborne. They are hints. Without them, an
// error in a velocity of size 1000 would be wrapped onto a position of size 1.

class Balance {
public:
    Balance(int states, double span) : n_(states), span_(span), units_(states, 1.0), sizes_(std::size_t(n_) * n_) {}

    const std::vector<double>& units() const { return units_; }  // powers of two

    // The fastest rate at which a perturbation changes, in these units.
    double rate() const { return rate_; }

    // Takes the Jacobian at the start of some steps. The units follow its mean, and put up with an imbalance of `slack`,
    // because each change wraps the errors once more.
    template <class Entry> void observe(Entry size, double slack, int steps = 1) {
        rate_ = 0;
        weight_ += steps;
        const double share = steps / std::min(weight_, 64.0);
        for (int i = 0; i < n_; ++i)
            for (int j = 0; j < n_; ++j) sizes_[i * n_ + j] += (size(i, j) - sizes_[i * n_ + j]) * share;
        for (int sweep = 0; sweep < 40 && improve(slack); ++sweep) {}
        for (int i = 0; i < n_; ++i) {
            double sum = 0;
            for (int j = 0; j < n_; ++j) sum += size(i, j) * units_[j];
            rate_ = std::max(rate_, sum / units_[i]);
        }
    }

private:
    bool improve(double slack) {
        Stopping::check(sizes_.size() / 8);
        bool changed = false;
        for (int i = 0; i < n_; ++i) {
            // A coupling that does nothing within the span needs no balance.
            double received = 1 / span_, given = 1 / span_;
            for (int j = 0; j < n_; ++j) {
                if (j == i) continue;
                received += sizes_[i * n_ + j] * units_[j] / units_[i];
                given += sizes_[j * n_ + i] * units_[i] / units_[j];
            }
            const double own = sizes_[i * n_ + i], excess = (received + own) / (given + own);
            const double factor = excess > slack ? 2 : excess * slack < 1 ? 0.5 : 1;
            if (factor != 1 && std::abs(std::ilogb(units_[i] * factor)) <= 100) units_[i] *= factor, changed = true;
        }
        return changed;
    }

    const int n_;
    const double span_;
    std::vector<double> units_, sizes_;
    double weight_ = 0, rate_ = 0;
};
