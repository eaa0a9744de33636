# The event loop's log of one history. The subject of an event is a component, unless it is a
# SHOCK or a DELIVERY.

cpdef enum Event:
    FAILURE
    SHOCK
    COMMON_CAUSE_FAILURE
    FAILURE_TO_START
    INSPECTION
    FAILURE_MISSED
    FAILURE_FOUND
    DELAY_OVER
    SPARE_TAKEN
    DELIVERY
    REPAIR_BEGUN
    REPAIR_DONE
    MAINTENANCE_DUE
    MAINTENANCE_BEGUN
    MAINTENANCE_DONE
    ON_DUTY
    ON_STANDBY
    SYSTEM_FAILURE
    PLANNED_STOP
    SYSTEM_UP


class LogFull(Exception):
    """Its argument is the time reached."""


cdef inline int note(EventLoop loop, Event event, Py_ssize_t subject) except -1 nogil:
    return _write(loop, event, subject) if loop.log != NULL else 0


cdef int _write(EventLoop loop, Event event, Py_ssize_t subject) except -1 nogil:
    if loop.logged == loop.max_logged:
        raise LogFull(loop.now)
    cdef double age = 0 if event == SHOCK or event == DELIVERY else age_now(loop, subject)
    loop.log[loop.logged] = Entry(loop.now, age, event, subject)
    loop.logged += 1
    return 0
