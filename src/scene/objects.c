#include "scene/objects.h"

#include <stdlib.h>

object_list objects_of(const world *w)
{
    object_list objects = {0};
    size_t piece_count = 0;
    for (const instance *placed = w->instances; placed < w->instances + w->instance_count;
         placed++) {
        const model *m = &w->models[placed->model];
        for (size_t i = 0; i < m->part_count && !placed->is_hidden; i++)
            if (instance_has_object(placed, m->parts[i].object))
                *APPEND(objects.of_piece, piece_count) =
                    (uint32_t)(objects.count + (placed->name ? 0 : m->parts[i].object));
        for (size_t i = 0; i < (placed->name ? 1 : m->object_count); i++)
            *APPEND(objects.names, objects.count) =
                placed->name ? placed->name : m->object_names[i];
    }
    return objects;
}

void objects_free(object_list *objects)
{
    free(objects->names);
    free(objects->of_piece);
    *objects = (object_list){0};
}
