/* What comes and goes over the picture: messages, the keys, the file browser, and progress. */
#include "viewer/widgets.hpp"

#include <cstdio>
#include <cstdlib>

namespace
{

constexpr ImGuiWindowFlags PLAIN =
    ImGuiWindowFlags_NoDecoration | ImGuiWindowFlags_NoMove | ImGuiWindowFlags_AlwaysAutoResize;
constexpr ImU32 BAD = IM_COL32(255, 115, 100, 255);

void centre_next_window()
{
    ImVec2 size = ImGui::GetIO().DisplaySize;
    ImGui::SetNextWindowPos(ImVec2(0.5F * size.x, 0.5F * size.y), ImGuiCond_Always,
                            ImVec2(0.5F, 0.5F));
}

void show_message(const viewer *v)
{
    if (!v->message.text[0])
        return;
    ImVec2 size = ImGui::GetIO().DisplaySize;
    ImGui::SetNextWindowPos(ImVec2(size.x - 8, size.y - 8), ImGuiCond_Always, ImVec2(1, 1));
    ImGui::Begin("message", nullptr,
                 PLAIN | ImGuiWindowFlags_NoFocusOnAppearing | ImGuiWindowFlags_NoInputs);
    ImGui::PushTextWrapPos(0.6F * size.x);
    ImGui::TextColored(ImColor(v->is_message_bad ? BAD : IM_COL32_WHITE), "%s", v->message.text);
    ImGui::PopTextWrapPos();
    ImGui::End();
}

void show_keys(viewer *v)
{
    static const char *const keys[][2] = {{"drag", "orbit, or move a light"},
                                          {"Ctrl+drag", "move the chosen light"},
                                          {"right-drag, wheel", "pan, zoom"},
                                          {"click", "select; see a pixel's samples"},
                                          {"M, R, X", "the gizmo moves; turns; scales"},
                                          {"B, Ctrl+D, Delete", "hide; duplicate; delete"},
                                          {"Ctrl+Z, Ctrl+Y", "undo; redo"},
                                          {"O, Ctrl+I", "list the objects; add a file"},
                                          {"double-click", "orbit about that point"},
                                          {"W A S D Q E, G", "move; fly mode"},
                                          {"F, Home, I", "frame; first view; inside"},
                                          {"L, C, N", "add a light here; aim it here; solo"},
                                          {"Space", "play"},
                                          {"1 to 7", "views"},
                                          {"V, J, K", "patches; place them"},
                                          {"T", "tiles"},
                                          {"P, Ctrl+S, Ctrl+O", "save a picture; the scene; open"},
                                          {"H, Esc", "hide the panel; close or quit"}};
    if (v->wants_keys_shown)
        ImGui::OpenPopup("keys");
    v->wants_keys_shown = false;
    centre_next_window();
    if (!ImGui::BeginPopup("keys"))
        return;
    for (const auto &row : keys) {
        ImGui::TextUnformatted(row[0]);
        ImGui::SameLine(11 * ImGui::GetFontSize());
        ImGui::TextUnformatted(row[1]);
    }
    ImGui::EndPopup();
}

/* Enters a folder, or opens a file and returns true. */
bool follow(viewer *v, const char *name)
{
    char *path = browser_path(&v->browser, name);
    bool is_file = !browser_enter(&v->browser, path);
    if (is_file)
        viewer_take_path(v, v->browser.purpose, path);
    v->browser.typed[0] = '\0';
    free(path);
    return is_file;
}

/* The entry that is to be followed, or null. A folder takes one click, and a file two. */
const char *list_entries(file_browser &b)
{
    const char *chosen = nullptr;
    ImGui::BeginChild("entries", ImVec2(0, -2 * ImGui::GetFrameHeightWithSpacing()), true);
    ImGuiListClipper clipper;
    clipper.Begin(int(b.entry_count));
    while (clipper.Step()) {
        for (int i = clipper.DisplayStart; i < clipper.DisplayEnd; i++) {
            const browser_entry &entry = b.entries[i];
            ImGui::PushID(i);
            float left = ImGui::GetCursorPosX();
            if (ImGui::Selectable("", strcmp(entry.name, b.typed) == 0,
                                  ImGuiSelectableFlags_AllowDoubleClick)) {
                (void)std::snprintf(b.typed, sizeof b.typed, "%s", entry.name);
                chosen = entry.is_folder || ImGui::IsMouseDoubleClicked(0) ? b.typed : nullptr;
            }
            ImGui::SameLine(left);
            ImGui::TextColored(
                ImGui::GetStyleColorVec4(entry.is_folder ? ImGuiCol_CheckMark : ImGuiCol_Text),
                "%s%s", entry.name, entry.is_folder ? "/" : "");
            ImGui::PopID();
        }
    }
    ImGui::EndChild();
    return chosen;
}

void show_browser(viewer *v)
{
    static const char *const titles[] = {"Open###browser", "Add to the scene###browser",
                                         "The light's texture###browser"};
    file_browser &b = v->browser;
    if (b.is_wanted) {
        browser_enter(&b, ".");
        b.typed[0] = '\0';
        ImGui::OpenPopup(titles[b.purpose]);
    }
    b.is_wanted = false;
    ImVec2 size = ImGui::GetIO().DisplaySize;
    float unit = ImGui::GetFontSize();
    centre_next_window();
    ImGui::SetNextWindowSize(
        ImVec2(min_f(36 * unit, 0.94F * size.x), min_f(28 * unit, 0.94F * size.y)));
    if (!ImGui::BeginPopupModal(titles[b.purpose], nullptr,
                                ImGuiWindowFlags_NoResize | ImGuiWindowFlags_NoMove))
        return;
    if (b.trouble.text[0])
        ImGui::TextColored(ImColor(BAD), "%s", b.trouble.text);
    else
        show_hint(b.folder ? b.folder : "");
    const char *chosen = list_entries(b);
    if (!ImGui::IsAnyItemActive() && !ImGui::IsAnyMouseDown())
        ImGui::SetKeyboardFocusHere();
    ImGui::SetNextItemWidth(-FLT_MIN);
    if (ImGui::InputTextWithHint("##path", "a name or a path", b.typed, sizeof b.typed,
                                 ImGuiInputTextFlags_EnterReturnsTrue))
        chosen = b.typed;
    if (row_button("Open", 0, 3, "Enter"))
        chosen = b.typed;
    bool is_done = row_button("Cancel", 1, 3, "Esc");
    ImGui::SameLine();
    if (ImGui::Checkbox("all files", &b.shows_all))
        browser_enter(&b, ".");
    if (is_done || (chosen && follow(v, chosen)))
        ImGui::CloseCurrentPopup();
    ImGui::EndPopup();
}

void ask_before_leaving(viewer *v)
{
    const char *title = "Unsaved edits";
    if (v->leaving && !ImGui::IsPopupOpen(title))
        ImGui::OpenPopup(title);
    centre_next_window();
    ImGui::SetNextWindowSize(ImVec2(26 * ImGui::GetFontSize(), 0));
    if (!ImGui::BeginPopupModal(title, nullptr,
                                ImGuiWindowFlags_NoResize | ImGuiWindowFlags_NoMove))
        return;
    ImGui::TextWrapped("Save them %s%s before you %s?",
                       v->scene_path ? "to " : "in the current folder",
                       v->scene_path ? v->scene_path : "",
                       v->leaving == LEAVING_TO_QUIT ? "quit" : "open another scene");
    static const char *const answers[][2] = {
        {"Save", "S, or Enter"}, {"Discard", "D"}, {"Cancel", "Esc"}};
    for (int answer = ANSWER_SAVE; answer <= ANSWER_CANCEL; answer++)
        if (row_button(answers[answer][0], answer, 3, answers[answer][1]))
            viewer_answer(v, leaving_answer(answer));
    if (!v->leaving)
        ImGui::CloseCurrentPopup();
    ImGui::EndPopup();
}

void show_progress(loading_state &state)
{
    centre_next_window();
    ImGui::Begin("loading", nullptr, PLAIN);
    double seconds = seconds_now() - state.started_at;
    ImGui::Text("Loading %s", state.name);
    ImVec2 bar(22 * ImGui::GetFontSize(), 0);
    char text[64];
    (void)std::snprintf(text, sizeof text, "%s, %.0f s", state.doing ? state.doing : "", seconds);
    /* Where the share is unknown, the bar only shows that work goes on. */
    ImGui::ProgressBar(float(state.done < 0 ? seconds / (seconds + 3) : state.done), bar, "");
    ImGui::TextUnformatted(text);
    state.is_cancelled |= row_button("Cancel", 0, 1, "Esc");
    ImGui::End();
}

} // namespace

void draw_dialogues(viewer *v)
{
    if (v->loading.name) {
        show_progress(v->loading);
        return;
    }
    show_message(v);
    show_keys(v);
    show_browser(v);
    ask_before_leaving(v);
}
