/* Saving, and telling the user how things went. */
#include "scene/scene_file.h"
#include "support/inputs.h"
#include "support/output.h"
#include "viewer/viewer.h"

#define GLFW_INCLUDE_NONE
#include <GLFW/glfw3.h>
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

/* The first that no file in the working folder has, in new memory. */
static char *free_name(const char *extension)
{
    char *name = NULL;
    for (int number = 1; !name || access(name, F_OK) == 0; number++) {
        free(name);
        name = format_text("afsm-%03d.%s", number, extension);
    }
    return name;
}

static bool save(viewer *v, const char *name, bool (*write)(viewer *, const output *, problem *))
{
    problem why;
    output out;
    /* The scene's own file was an input, and may be one again. */
    forget_file(name);
    bool is_saved = output_open(&out, name, &why);
    forget_file(name);
    is_saved = outputs_finish(&out, 1, is_saved && write(v, &out, &why), &why);
    if (is_saved)
        problem_set(&why, false, "saved %s", name);
    viewer_report(v, is_saved, &why);
    return is_saved;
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
    char *name = free_name("png");
    save(v, name, write_picture);
    free(name);
}

bool viewer_save_scene(viewer *v, bool is_new_file)
{
    char *name =
        v->scene_path && !is_new_file ? format_text("%s", v->scene_path) : free_name("json");
    viewer_watch_camera(v);
    if (!save(v, name, write_scene)) {
        free(name);
        return false;
    }
    free(v->scene_path);
    v->scene_path = name;
    history_note(&v->edits, v->scene);
    history_mark_saved(&v->edits);
    return true;
}

void viewer_quit(viewer *v)
{
    if (v->drawing && !v->loading.name)
        history_note(&v->edits, v->scene);
    bool is_asked = history_has_unsaved(&v->edits);
    glfwSetWindowShouldClose(v->window, !is_asked);
    v->leaving = is_asked ? LEAVING_TO_QUIT : NOT_LEAVING;
    v->loading.is_cancelled = true;
    v->needs_redraw = true;
}

void viewer_answer(viewer *v, leaving_answer answer)
{
    bool goes_on =
        answer == ANSWER_DISCARD || (answer == ANSWER_SAVE && viewer_save_scene(v, false));
    if (goes_on && v->leaving == LEAVING_TO_QUIT)
        glfwSetWindowShouldClose(v->window, GLFW_TRUE);
    v->may_discard = goes_on && v->leaving == LEAVING_TO_OPEN;
    if (!v->may_discard) {
        free(v->path_to_open);
        v->path_to_open = NULL;
        v->demo_to_open = NULL;
    }
    v->leaving = NOT_LEAVING;
    v->needs_redraw = true;
}
