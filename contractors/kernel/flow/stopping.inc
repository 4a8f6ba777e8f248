// Lets the loops inside one step of a large system give up. Passing the question down to each would cost more.

struct Interrupted {};

class Stopping {
public:
    explicit Stopping(const std::function<bool()>& must_stop) : outer_(std::exchange(must_stop_, &must_stop)) {}
    ~Stopping() { must_stop_ = outer_; }

    // Call it before about `work` operations. Small amounts add up to no noticeable time within a step.
    static void check(std::size_t work) {
        if (work > 2000 && must_stop_ && (*must_stop_)()) throw Interrupted();
    }

private:
    static inline thread_local const std::function<bool()>* must_stop_ = nullptr;
    const std::function<bool()>* outer_;
};
