#include "context.hpp"

#include <unistd.h>

namespace afsm_python
{
namespace
{

void keep_warning(void *user, afsm_log_level level, const char *text) noexcept
{
    if (level == AFSM_LOG_WARNING)
        static_cast<Context *>(user)->warnings.emplace_back(text);
}

} // namespace

Context::Context(afsm_context_desc desc) : process(getpid())
{
    desc.log = keep_warning;
    desc.log_user = this;
    afsm_message why;
    if (afsm_status status = afsm_context_create(&desc, &handle, &why))
        throw Failure{status, why.text};
    try {
        check(afsm_context_device(handle, &device));
        if (device.kind == AFSM_DEVICE_CUDA) {
            check(gpu::create_stream(handle, &home));
            check(afsm_cuda_set_stream(handle, home));
        }
    } catch (const Failure &) {
        close();
        throw;
    }
}

void Context::close()
{
    if (home && afsm_cuda_set_stream(handle, nullptr) == AFSM_OK)
        gpu::destroy_stream(handle, home);
    afsm_context_destroy(handle);
}

Context::~Context()
{
    if (has_forked())
        return;
    for (const auto &clean_up : discarded)
        clean_up();
    close();
}

void Context::check(afsm_status status) const
{
    if (status != AFSM_OK)
        throw Failure{status, afsm_context_message(handle)};
}

bool Context::has_forked() const
{
    return process != getpid();
}

void Context::check_caller() const
{
    if (has_forked())
        throw Failure{AFSM_ERROR_UNSUPPORTED,
                      "a scene cannot be used after a fork: make one in each process. With a GPU, "
                      "start those by \"spawn\", since CUDA cannot start again after a fork"};
    if (holder == std::this_thread::get_id())
        throw Failure{
            AFSM_ERROR_UNSUPPORTED,
            "a scene cannot be used from inside its own query, as by a progress callback"};
}

bool Context::try_lock(std::chrono::milliseconds patience)
{
    if (!lock.try_lock() && (patience.count() == 0 || !lock.try_lock_for(patience)))
        return false;
    holder = std::this_thread::get_id();
    return true;
}

void Context::unlock()
{
    /* The list is held until the lock is free, so that nothing is added to it in between. */
    std::unique_lock<std::mutex> guard(discarded_lock);
    while (!discarded.empty()) {
        std::function<void()> clean_up = std::move(discarded.back());
        discarded.pop_back();
        guard.unlock();
        clean_up();
        guard.lock();
    }
    holder = std::thread::id();
    lock.unlock();
}

void Context::discard(std::function<void()> clean_up)
{
    if (has_forked())
        return;
    {
        std::lock_guard<std::mutex> guard(discarded_lock);
        discarded.push_back(std::move(clean_up));
    }
    if (holder != std::this_thread::get_id() && try_lock({}))
        unlock();
}

void issue_warnings(const std::vector<std::string> &warnings)
{
    for (const std::string &text : warnings)
        nb::module_::import_("afsm.errors").attr("_warn")(text.c_str());
}

} // namespace afsm_python
