# cmake -DFILES=a;b -DOUTPUT=embedded.c -P Embed.cmake: defines embedded_file() of support/embedded.h.
set(code "#include \"support/embedded.h\"\n#include <string.h>\n\nbytes embedded_file(const char *name)\n{\n")
foreach(path ${FILES})
    get_filename_component(name ${path} NAME)
    file(READ ${path} hex HEX)
    string(REGEX REPLACE "(..)" "0x\\1," numbers "${hex}")
    string(APPEND code "    if (strcmp(name, \"${name}\") == 0) {\n"
                       "        static const unsigned char data[] = {${numbers} 0};\n"
                       "        return (bytes){(char *)data, sizeof data - 1};\n    }\n")
endforeach()
file(WRITE ${OUTPUT} "${code}    return (bytes){\"\", 0};\n}\n")
