/* The window: its size, its title, and what it shows. */
#include "render/gl.h"
#include "viewer/viewer.h"

#include <GLFW/glfw3.h>
#include <stdlib.h>

static void on_damage(GLFWwindow *window)
{
    viewer *v = glfwGetWindowUserPointer(window);
    v->needs_redraw = true;
}

static void on_close(GLFWwindow *window)
{
    viewer_quit(glfwGetWindowUserPointer(window));
}

bool viewer_open_window(viewer *v, problem *why)
{
    const char *reason = "";
    if (glfwInit()) {
        glfwWindowHint(GLFW_CONTEXT_VERSION_MAJOR, 4);
        glfwWindowHint(GLFW_CONTEXT_VERSION_MINOR, 5);
        glfwWindowHint(GLFW_OPENGL_PROFILE, GLFW_OPENGL_CORE_PROFILE);
        glfwWindowHint(GLFW_DEPTH_BITS, 0);
        glfwWindowHint(GLFW_STENCIL_BITS, 0);
        glfwWindowHint(GLFW_ALPHA_BITS, 0);
        glfwWindowHint(GLFW_SCALE_TO_MONITOR, GLFW_TRUE);
        v->window = glfwCreateWindow(v->settings.width, v->settings.height, "afsm", NULL, NULL);
    }
    if (!v->window) {
        glfwGetError(&reason);
        return FAIL(why, "cannot open a window on the display (%s); 'afsm render' needs none",
                    reason ? reason : "?");
    }
    glfwMakeContextCurrent(v->window);
    if (!gl_load(why) || !interface_start(v, why))
        return false;
    glfwSetWindowUserPointer(v->window, v);
    glfwSetWindowRefreshCallback(v->window, on_damage);
    glfwSetWindowCloseCallback(v->window, on_close);
    viewer_listen_to_mouse(v);
    viewer_listen_to_keys(v);
    return true;
}

void viewer_follow_size(viewer *v, screen *s)
{
    int width = 0;
    int height = 0;
    glfwGetFramebufferSize(v->window, &width, &height);
    if (width == 0 || height == 0)
        return;
    interface_fit(v);
    if (s->framebuffer && width == v->settings.width && height == v->settings.height)
        return;
    v->settings.width = width;
    v->settings.height = height;
    v->has_changed = true;
    s->shows_preview = false;
    if (!s->framebuffer)
        glCreateFramebuffers(1, &s->framebuffer);
    glDeleteTextures(1, &s->texture);
    s->texture = gl_texture(GL_RGBA8, width, height);
    glClearTexImage(s->texture, 0, GL_RGBA, GL_FLOAT, (const float[4]){0.1F, 0.11F, 0.13F, 1});
    glNamedFramebufferTexture(s->framebuffer, GL_COLOR_ATTACHMENT0, s->texture, 0);
}

static char *title_of(const viewer *v, const screen *s)
{
    if (v->loading.name)
        return format_text("afsm: loading %s", v->loading.name);
    if (s->shows_preview)
        return format_text("afsm: %s (moving)", v->name);
    char *rays =
        v->patches.is_shown
            ? format_text(", %llu rays", (unsigned long long)v->patches.totals.unblocked_rays)
            : format_text("%s", "");
    char *pixels = v->counted.is_current && v->probed.surface.is_hit
                       ? format_text(", %s: %.0f pixels", v->counted.name, v->counted.total)
                       : format_text("%s", "");
    char *title = format_text("afsm: %s (%u of %u frames)%s%s", v->name,
                              renderer_frames_done(v->drawing), v->frame_limit, rays, pixels);
    free(rays);
    free(pixels);
    return title;
}

void viewer_present(viewer *v, screen *s)
{
    int width = v->settings.width;
    int height = v->settings.height;
    int shift = (int)lround(viewer_picture_shift(v) * width / max_d(v->window_size[0], 1));
    v->needs_redraw = false;
    v->redraws++;
    /* Without a GPU, each copy of the whole window is a good part of a turn. */
    if (s->shows_preview)
        renderer_show(v->drawing, 0, shift, width, height);
    else
        glBlitNamedFramebuffer(s->framebuffer, 0, 0, 0, width - shift, height, shift, 0, width,
                               height, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    interface_draw(v);
    glfwSwapBuffers(v->window);
    char *title = title_of(v, s);
    if (!s->title || strcmp(title, s->title) != 0)
        glfwSetWindowTitle(v->window, title);
    free(s->title);
    s->title = title;
}

void screen_free(screen *s)
{
    free(s->title);
    glDeleteFramebuffers(1, &s->framebuffer);
    glDeleteTextures(1, &s->texture);
}
