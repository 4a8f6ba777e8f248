#include "tube/slice.hpp"

namespace kernel {
namespace {

constexpr int most_passes = 12, most_inflations = 5, pieces = 8;
constexpr std::size_t most_corner_states = 3;  // with more, only the lowest and the highest corner are tried
constexpr double least_gain = 0.02;

void clear(Crossing& crossing) {
    for (auto* part : {&crossing.entry, &crossing.envelope, &crossing.exit}) std::fill(part->begin(), part->end(), Interval::empty());
}

}  // namespace

Slice::Slice(const Tape& field_, const Interval* reals, std::size_t signals)
    : field(field_), states(field.outputs.size()), time(field.inputs - states - signals - 1), input(reals, reals + time),
      value_(field.code.size()), rates_(states), box_(states), reached_(states), part_(states), hull_(states) {
    input.resize(field.inputs);
}

void Slice::move_to(Interval entry_time, Interval exit_time, const Interval* signals) {
    start = entry_time, length = exit_time - entry_time;
    input[time] = entry_time | exit_time;
    std::copy_n(signals, input.size() - time - 1 - states, input.begin() + time + 1 + states);
}

const std::vector<Interval>& Slice::rates(const std::vector<Interval>& box) {
    std::copy(box.begin(), box.end(), input.begin() + time + 1);
    field.evaluate(input.data(), value_.data());
    for (std::size_t i = 0; i < states; ++i) {
        const Interval rate = value_[field.outputs[i]];
        rates_[i] = rate.is_empty() ? Interval::entire() : rate;
    }
    return rates_;
}

// While a solution stays in a box B, it is in entry + elapsed * f(B). If that keeps strictly clear of each face of B
// that lies inside the envelope, the solution never leaves B.
void Slice::picard(Crossing& crossing) {
    const Interval elapsed = length | Interval{0, 0};
    reached_ = crossing.entry;
    for (int round = 0; round < most_inflations; ++round) {
        for (std::size_t i = 0; i < states; ++i) {
            const Interval from = crossing.entry[i], to = reached_[i];
            const auto margin = [](double near, double far) {
                return std::isfinite(far) ? 0.25 * std::abs(far - near) + 1e-13 * std::abs(far) + 1e-290 : 0.0;
            };
            box_[i] = crossing.envelope[i] & Interval{sub_down(to.lo, margin(from.lo, to.lo)), to.hi + margin(from.hi, to.hi)};
        }
        rates(box_);
        bool stays = true;
        for (std::size_t i = 0; i < states; ++i) {
            const Interval envelope = crossing.envelope[i], to = reached_[i] = crossing.entry[i] + elapsed * rates_[i];
            stays &= (box_[i].lo < to.lo || box_[i].lo == envelope.lo) && (to.hi < box_[i].hi || box_[i].hi == envelope.hi);
        }
        if (!stays) continue;
        for (std::size_t i = 0; i < states; ++i) crossing.envelope[i] &= reached_[i];
        return;
    }
}

bool Slice::basic(Crossing& crossing) {
    auto& [entry, envelope, exit] = crossing;
    for (std::size_t i = 0; i < states; ++i)
        if ((entry[i] &= envelope[i]).is_empty()) return false;
    for (int pass = 0; pass < most_passes; ++pass) {
        rates(envelope);
        bool is_loose = false, has_gained = false;
        for (std::size_t i = 0; i < states; ++i) {
            // Over the slice, a state changes by the length times a mean of its rate.
            const Interval change = length * rates_[i], before = envelope[i];
            if ((exit[i] &= before & (entry[i] + change)).is_empty()) return false;
            if ((entry[i] &= exit[i] - change).is_empty()) return false;
            if ((envelope[i] &= bridge(entry[i], exit[i], change)).is_empty()) return false;
            has_gained |= envelope[i].width() < (1 - least_gain) * before.width();
            is_loose |= !(change.width() < 0.5 * before.width()) && !(before.width() <= 2 * entry[i].width() + 1e-290);
        }
        if (pass == 0 && is_loose) picard(crossing);
        else if (!has_gained) break;
    }
    return true;
}

// Every solution enters through one of the pieces, and so is in the hull of what they leave.
bool Slice::cid(Crossing& crossing) {
    if (!basic(crossing)) return false;
    for (std::size_t i = 0; i < states; ++i) {
        const Interval whole = crossing.entry[i];
        if (!(0 < whole.width() && whole.width() < infinity)) continue;
        clear(hull_);
        double lo = whole.lo;
        for (int piece = 1; piece <= pieces; ++piece) {
            const double hi = piece == pieces ? whole.hi : std::clamp(whole.lo + whole.width() / pieces * piece, lo, whole.hi);
            part_ = crossing;
            part_.entry[i] = {lo, hi};
            lo = hi;
            if (!basic(part_)) continue;
            for (std::size_t j = 0; j < states; ++j)
                hull_.entry[j] |= part_.entry[j], hull_.envelope[j] |= part_.envelope[j], hull_.exit[j] |= part_.exit[j];
        }
        if (hull_.entry[i].is_empty()) return false;
        crossing = hull_;
    }
    return true;
}

// The guess is a hint. A strip is cut only as far as DynBasic shows that no solution leaves through it.
bool Slice::cid_guess(Crossing& crossing) {
    if (!basic(crossing)) return false;
    for (std::size_t i = 0; i < states; ++i)
        if (!crossing.envelope[i].is_bounded()) return true;
    clear(hull_);
    const bool every_corner = states <= most_corner_states;
    for (unsigned corner = 0; corner < (every_corner ? 1u << states : 2u); ++corner) {
        part_ = crossing;
        for (std::size_t i = 0; i < states; ++i) {
            const bool upper = every_corner ? corner >> i & 1 : corner;
            part_.entry[i] = Interval::point(upper ? crossing.entry[i].hi : crossing.entry[i].lo);
        }
        // A corner that no solution enters by says nothing about the exit.
        const auto& guess = basic(part_) ? part_.exit : crossing.exit;
        for (std::size_t i = 0; i < states; ++i) hull_.exit[i] |= guess[i];
    }
    for (std::size_t i = 0; i < states; ++i)
        for (const bool upper : {false, true}) {
            Interval& exit = crossing.exit[i];
            const double cut = upper ? hull_.exit[i].hi : hull_.exit[i].lo;
            if (!(exit.lo < cut && cut < exit.hi)) continue;
            part_ = crossing;
            part_.exit[i] = upper ? Interval{cut, exit.hi} : Interval{exit.lo, cut};
            const Interval kept = basic(part_) ? part_.exit[i] : Interval::point(cut);
            (upper ? exit.hi : exit.lo) = upper ? kept.hi : kept.lo;
        }
    return basic(crossing);
}

// Let a line start at the entry's upper bound, and let `strip` hold all of the envelope above it. If the line is as
// steep as any rate in the strip, a solution that is above it cannot gain on it, and so never got there.
bool Slice::faces(Crossing& crossing) {
    if (!basic(crossing)) return false;
    if (length.contains(0)) return true;
    reached_ = rates(crossing.envelope);
    box_ = crossing.envelope;
    for (std::size_t i = 0; i < states; ++i) {
        const Interval change = length * reached_[i], entry = crossing.entry[i], envelope = crossing.envelope[i];
        // The upper line falls by no more than `change` does, and the lower one rises by no more.
        const Interval moved = change | Interval{0, 0};
        Interval exit = Interval::entire();
        if (entry.hi < infinity && !(box_[i] = envelope & Interval{add_down(entry.hi, moved.lo), infinity}).is_empty())
            exit.hi = entry.hi + std::max(change.lo, (length * rates(box_)[i]).hi);
        if (entry.lo > -infinity && !(box_[i] = envelope & Interval{-infinity, entry.lo + moved.hi}).is_empty())
            exit.lo = add_down(entry.lo, std::min(change.hi, (length * rates(box_)[i]).lo));
        box_[i] = envelope;
        if ((crossing.exit[i] &= exit).is_empty()) return false;
    }
    return basic(crossing);
}

}  // namespace kernel
