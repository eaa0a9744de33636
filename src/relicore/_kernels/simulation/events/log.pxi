# The event loop's log of one history. The subject of an entry is a component, unless it is a SHOCK
# or a DELIVERY. Users see each name in lower case, without the prefix.

cpdef enum LogEvent:
    LOG_FAILURE
    LOG_SHOCK
    LOG_COMMON_CAUSE_FAILURE
    LOG_FAILURE_TO_START
    LOG_INSPECTION
    LOG_FAILURE_MISSED
    LOG_FAILURE_FOUND
    LOG_DELAY_OVER
    LOG_SPARE_TAKEN
    LOG_DELIVERY
    LOG_REPAIR_BEGUN
    LOG_REPAIR_DONE
    LOG_MAINTENANCE_DUE
    LOG_MAINTENANCE_OVERDUE
    LOG_MAINTENANCE_BEGUN
    LOG_MAINTENANCE_DONE
    LOG_ON_DUTY
    LOG_ON_STANDBY
    LOG_SYSTEM_FAILURE
    LOG_PLANNED_STOP
    LOG_DOWN_FOR_MAINTENANCE
    LOG_SYSTEM_UP


class LogFull(Exception):
    """The log passed its limit. The argument is the time reached."""


cdef inline int note(EventLoop loop, LogEvent event, Py_ssize_t subject) except -1 nogil:
    return _write(loop, event, subject) if loop.log != NULL else 0


cdef int _write(EventLoop loop, LogEvent event, Py_ssize_t subject) except -1 nogil:
    if loop.logged == loop.max_logged:
        raise LogFull(loop.history.now)
    cdef double age = 0 if event in (LOG_SHOCK, LOG_DELIVERY) else age_now(loop, subject)
    loop.log[loop.logged] = LogEntry(loop.history.now, age, event, subject)
    loop.logged += 1
    return 0
