/* An intrusive, circular, doubly linked list of the objects that one owner holds. The link must be
 * an object's first member, so that a link can be cast to its object. An empty head links to
 * itself. */
#ifndef AFSM_CORE_CONTEXT_LIST_H
#define AFSM_CORE_CONTEXT_LIST_H

#include "base/assert.h"

#include <stdbool.h>

typedef struct list_link {
    struct list_link *previous, *next;
} list_link;

static inline void list_init(list_link *head)
{
    head->previous = head;
    head->next = head;
}

static inline void list_append(list_link *head, list_link *link)
{
    link->previous = head->previous;
    link->next = head;
    head->previous->next = link;
    head->previous = link;
}

static inline void list_remove(list_link *link)
{
    AFSM_ASSERT(link->previous->next == link && link->next->previous == link);
    link->previous->next = link->next;
    link->next->previous = link->previous;
}

/* The loop's body may remove the current link, but no other. */
#define LIST_FOR_EACH(link, head)                                                          \
    for (list_link * (link) = (head)->next, *link##_next = (link)->next; (link) != (head); \
         (link) = link##_next, link##_next = (link)->next)

#endif
