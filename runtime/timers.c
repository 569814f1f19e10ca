/* A pairing heap. */
#include "runtime/timers.h"

void timers_init(timers *all) { *all = (timers){.earliest = INT64_MAX, .lock = PTHREAD_MUTEX_INITIALIZER}; }

static bool earlier(const timer *a, const timer *b) {
    return a->when != b->when ? a->when < b->when : a->order < b->order;
}

static timer *meld(timer *a, timer *b) {
    if (!a || !b)
        return a ? a : b;
    timer *parent = earlier(a, b) ? a : b, *child = parent == a ? b : a;
    child->sibling = parent->child;
    if (child->sibling)
        child->sibling->back = child;
    child->back = parent;
    parent->child = child;
    return parent;
}

static timer *meld_siblings(timer *first) {
    timer *pairs = NULL, *root = NULL;
    while (first) {
        timer *second = first->sibling, *rest = second ? second->sibling : NULL;
        timer *pair = meld(first, second);
        pair->sibling = pairs;
        pairs = pair;
        first = rest;
    }
    while (pairs) {
        timer *rest = pairs->sibling;
        root = meld(root, pairs);
        pairs = rest;
    }
    return root;
}

static void set_root(timers *all, timer *root) {
    all->root = root;
    /* Sequentially consistent: a worker that is falling asleep reads this, or is seen to be asleep. */
    atomic_store(&all->earliest, root ? root->when : INT64_MAX);
}

static void disarm(timers *all, timer *alarm) {
    timer *rest = NULL;
    if (alarm != all->root) {
        rest = all->root;
        *(alarm->back->child == alarm ? &alarm->back->child : &alarm->back->sibling) = alarm->sibling;
        if (alarm->sibling)
            alarm->sibling->back = alarm->back;
    }
    set_root(all, meld(rest, meld_siblings(alarm->child)));
    alarm->order = 0;
}

void timers_arm(timers *all, timer *alarm, int64_t when) {
    pthread_mutex_lock(&all->lock);
    *alarm = (timer){.action = alarm->action, .when = when, .order = ++all->armed};
    set_root(all, meld(all->root, alarm));
    pthread_mutex_unlock(&all->lock);
}

void timers_cancel(timers *all, timer *alarm) {
    pthread_mutex_lock(&all->lock);
    if (alarm->order)
        disarm(all, alarm);
    pthread_mutex_unlock(&all->lock);
}

bool timers_take(timers *all, int64_t now, timer_action *action) {
    pthread_mutex_lock(&all->lock);
    bool due = all->root && all->root->when <= now;
    if (due) {
        *action = all->root->action;
        disarm(all, all->root);
    }
    pthread_mutex_unlock(&all->lock);
    return due;
}
