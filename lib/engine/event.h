/* Something for an engine to do later. An event is in at most one list, which says when. */
#ifndef KT_ENGINE_EVENT_H
#define KT_ENGINE_EVENT_H

#include "base/clock.h"

/* Starts zeroed but for `fire`. */
typedef struct kt_event {
    struct kt_event *previous, *next; /* NULL outside a list */
    void (*fire)(struct kt_event *event);
    kt_time due; /* of a timer */
} kt_event;

/* A ring through `head`, so it must not move. */
typedef struct kt_event_list {
    kt_event head;
} kt_event_list;

static inline void kt_event_list_init(kt_event_list *list)
{
    list->head.previous = list->head.next = &list->head;
}

/* These two give NULL at the end. */
static inline kt_event *kt_event_after(const kt_event_list *list, const kt_event *event)
{
    return event->next != &list->head ? event->next : NULL;
}

static inline kt_event *kt_event_first(const kt_event_list *list)
{
    return kt_event_after(list, &list->head);
}

static inline void kt_event_cancel(kt_event *event)
{
    if (event->next == NULL)
        return;
    event->previous->next = event->next;
    event->next->previous = event->previous;
    event->previous = event->next = NULL;
}

/* From wherever it was. */
static inline void kt_event_move_before(kt_event *event, kt_event *next)
{
    kt_event_cancel(event);
    event->previous = next->previous;
    event->next = next;
    event->previous->next = next->previous = event;
}

/* To the end of the list. */
static inline void kt_event_move(kt_event *event, kt_event_list *list)
{
    kt_event_move_before(event, &list->head);
}

#endif
