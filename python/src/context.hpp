/* A C context, made safe for Python: any thread may call, and anything may be freed at any time. */
#pragma once

#include "array.hpp"
#include "gpu.hpp"

#include <atomic>
#include <functional>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

namespace afsm_python
{

/* It can be thrown without the GIL, and becomes one of afsm.errors. */
struct Failure {
    afsm_status status;
    std::string text;
};

class Context
{
  public:
    explicit Context(afsm_context_desc desc);
    ~Context();
    Context(const Context &) = delete;
    Context &operator=(const Context &) = delete;

    /* Throws a Failure with the context's message. Under the lock. */
    void check(afsm_status status) const;

    /* Throws if the lock can never come: the thread holds it already, or the process has forked. */
    void check_caller() const;
    bool try_lock(std::chrono::milliseconds patience);
    void unlock();

    /* Runs a clean-up under the lock: now if that is free, and otherwise when its holder is done.
     * The garbage collector frees things on any thread, even inside a call's own callback. */
    void discard(std::function<void()> clean_up);

    /* A child of fork has none of the threads, nor the GPU, so it leaves everything alone. */
    bool has_forked() const;

    afsm_context *handle = nullptr;
    afsm_device_info device = afsm_device_info_default();
    /* On a GPU, the stream between calls, so that callers may destroy theirs. */
    CUstream_st *home = nullptr;
    std::vector<std::string> warnings; /* under the lock */

  private:
    void close();

    pid_t process;
    std::timed_mutex lock;
    std::atomic<std::thread::id> holder{};
    std::mutex discarded_lock;
    std::vector<std::function<void()>> discarded;
};

/* Raises them as afsm.AfsmWarning. With the GIL. */
void issue_warnings(const std::vector<std::string> &warnings);

} // namespace afsm_python
