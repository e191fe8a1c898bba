/* Finds a file that another one names. Models travel without their authors' folders, and many were
 * made on file systems that ignore letter case. */
#ifndef AFSM_SUPPORT_FIND_FILE_H
#define AFSM_SUPPORT_FIND_FILE_H

/* Returns the path in new memory, or NULL. `naming` is the file that has the name in it, and
 * `model` is the one that led there; they may be the same.
 *
 * The name is tried as it stands, and then with slashes for backslashes and a URI's escapes
 * decoded. That is looked for from both files' folders, in any letter case. Then its own folders
 * are dropped one by one, from the first, and at last it is looked for in a folder called
 * "textures", or like the model with ".fbm". */
char *find_named_file(const char *naming, const char *model, const char *name);

#endif
