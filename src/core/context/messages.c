/* Status names, error messages and the log hook. */
#include "core/context/context.h"

#include <stdarg.h>
#include <stdio.h>

#define TEXT_OF(number) #number
#define VERSION_TEXT(major, minor, patch) TEXT_OF(major) "." TEXT_OF(minor) "." TEXT_OF(patch)

const char *afsm_version(void)
{
    return VERSION_TEXT(AFSM_VERSION_MAJOR, AFSM_VERSION_MINOR, AFSM_VERSION_PATCH);
}

const char *afsm_status_name(afsm_status status)
{
    static const char *const names[] = {"success",      "invalid argument", "out of memory",
                                        "past a limit", "not supported",    "device failure",
                                        "cancelled"};
    return (size_t)status < sizeof names / sizeof *names ? names[status] : "unknown status";
}

const char *afsm_context_message(const afsm_context *context)
{
    return context ? context->message.text : "the context is NULL";
}

/* Truncates a message that is too long for its buffer. */
#define FORMAT_MESSAGE(message, format)                                             \
    do {                                                                            \
        va_list arguments;                                                          \
        va_start(arguments, format);                                                \
        (void)vsnprintf((message)->text, sizeof(message)->text, format, arguments); \
        va_end(arguments);                                                          \
    } while (0)

afsm_status afsm_fail(afsm_context *context, afsm_status status, const char *format, ...)
{
    FORMAT_MESSAGE(&context->message, format);
    afsm_log(context, AFSM_LOG_ERROR, "%s", context->message.text);
    return status;
}

afsm_status afsm_explain(afsm_message *why, afsm_status status, const char *format, ...)
{
    if (why)
        FORMAT_MESSAGE(why, format);
    return status;
}

void afsm_log(const afsm_context *context, afsm_log_level level, const char *format, ...)
{
    if (!context->desc.log)
        return;
    afsm_message message;
    FORMAT_MESSAGE(&message, format);
    context->desc.log(context->desc.log_user, level, message.text);
}
