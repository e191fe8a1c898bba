/* Saving, and telling the user how things went. */
#include "scene/scene_file.h"
#include "support/output.h"
#include "viewer/viewer.h"

#include <stdlib.h>
#include <unistd.h>

#define MESSAGE_SECONDS 5
#define BAD_MESSAGE_SECONDS 1

void viewer_report(viewer *v, bool is_good, const problem *what)
{
    v->message = *what;
    v->is_message_bad = !is_good;
    v->message_at = seconds_now();
    v->needs_redraw = true;
    tell("%s", what->text);
}

/* Good news goes after a while. Bad news stays until it could be read and the scene has changed. */
double viewer_expire_message(viewer *v)
{
    if (!v->message.text[0])
        return INFINITY;
    double age = seconds_now() - v->message_at;
    if (v->is_message_bad ? v->has_changed && age > BAD_MESSAGE_SECONDS : age > MESSAGE_SECONDS) {
        v->message.text[0] = '\0';
        v->needs_redraw = true;
    }
    return v->is_message_bad || !v->message.text[0] ? INFINITY : MESSAGE_SECONDS - age;
}

/* Saves under the first free name in the working folder, so nothing is ever overwritten. */
static void save(viewer *v, const char *extension,
                 bool (*write)(viewer *, const output *, problem *))
{
    char *name = NULL;
    for (int number = 1; !name || access(name, F_OK) == 0; number++) {
        free(name);
        name = format_text("afsm-%03d.%s", number, extension);
    }
    problem why;
    output out;
    bool is_saved = output_open(&out, name, &why) && write(v, &out, &why);
    is_saved = outputs_finish(&out, 1, is_saved, &why);
    if (is_saved)
        problem_set(&why, false, "saved %s", name);
    viewer_report(v, is_saved, &why);
    free(name);
}

/* A picture that is only a preview, or half done, is brought to a whole frame first. */
static bool write_picture(viewer *v, const output *out, problem *why)
{
    bool was_preview = v->has_changed || renderer_is_preview(v->drawing);
    if (was_preview && !renderer_restart(v->drawing, &v->settings, why))
        return false;
    bool is_unfinished = renderer_frames_done(v->drawing) < v->frame_limit;
    v->has_changed = was_preview;
    if (is_unfinished && !renderer_advance(v->drawing, v->settings.height, why))
        return false;
    image picture = renderer_read_image(v->drawing);
    bool is_written = png_write(out->file, &picture, why);
    free(picture.pixels);
    return is_written;
}

static bool write_scene(viewer *v, const output *out, problem *why)
{
    return scene_file_write(out->file, out->name, v->scene, why);
}

void viewer_save_picture(viewer *v)
{
    save(v, "png", write_picture);
}
void viewer_save_scene(viewer *v)
{
    save(v, "json", write_scene);
}
