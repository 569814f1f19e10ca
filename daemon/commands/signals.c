/* Interrupts and crashes. Handlers here call only what is safe in one. */
#include "agents/turn.h"
#include "daemon/commands/terminal.h"
#include "runtime/clock.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

/* `timeout` and batch systems signal both a process and its group, which is one request and not two. */
#define SAME_REQUEST (250 * MILLISECOND)

/* A handler can reach nothing but globals. */
static atomic_int first_signal;
static _Atomic int64_t first_signal_time;

static void die_of(int number) {
    signal(number, SIG_DFL);
    raise(number);
}

static void note_interrupt(int number) {
    int64_t now = clock_now(), first = 0;
    if (atomic_compare_exchange_strong(&first_signal_time, &first, now))
        first_signal = number;
    else if (now - first > SAME_REQUEST)
        die_of(number);
}

void interrupts_catch(void) {
    struct sigaction action = {.sa_handler = note_interrupt, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

int interrupted(void) { return first_signal; }

static const struct {
    int number;
    const char *cause;
} crashes[] = {{SIGSEGV, "a bad memory access or a stack overflow (SIGSEGV)"},
               {SIGBUS, "a bad memory access (SIGBUS)"},
               {SIGFPE, "an integer division by zero (SIGFPE)"},
               {SIGILL, "an illegal instruction (SIGILL)"},
               {SIGTRAP, "a trap (SIGTRAP)"},
               {SIGABRT, "an abort or a failed assertion (SIGABRT)"}};

static void report_crash(int number) {
    static atomic_flag reported = ATOMIC_FLAG_INIT;
    /* Other threads may meet the same fault at the same time. */
    if (atomic_flag_test_and_set(&reported))
        for (;;)
            pause();
    char text[512], *end = stpcpy(text, "hyla: the model crashed in ");
    bool in_turn = turn_describe_running(end, 256);
    end = in_turn ? end + strlen(end) : stpcpy(text, "hyla: a crash outside any agent's turn");
    end = stpcpy(end, ": ");
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++)
        if (crashes[i].number == number)
            end = stpcpy(end, crashes[i].cause);
    end = stpcpy(end, in_turn
                          ? "\n"
                          : "; in a model of your own, look at setup, between, stop, metrics and colours\n");
    TEMP_FAILURE_RETRY(write(STDERR_FILENO, text, end - text));
    if (in_turn)
        _exit(FAULT_RUN);
    /* The fault may be Hyla's own, so a core dump is worth having. */
    die_of(number);
}

void crashes_report(void) {
    struct sigaction action = {.sa_handler = report_crash, .sa_flags = SA_ONSTACK};
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++)
        sigaction(crashes[i].number, &action, NULL);
}
