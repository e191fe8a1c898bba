#include "formats/foreign.h"

#include <string.h>
#include <sys/stat.h>

#define START_BYTES 4096
#define EXPORT "export it as glTF or OBJ"
#define IFC_ADVICE "convert it to glTF or OBJ, as IfcOpenShell's IfcConvert does"

static const struct {
    const char *name;
    const char *extensions;
    const char *mark; /* near the start or the end of the file, as the keys of JSON may be */
    const char *advice;
} formats[] = {
    {"USD", ".usd .usda .usdc .usdz", "#usda ", "convert it to glTF or OBJ, as Blender does"},
    {"CityJSON", ".cityjson", "\"CityJSON", "convert it to OBJ or glTF, as cjio does"},
    {"CityJSON", "", "\"CityObjects\"", "convert it to OBJ or glTF, as cjio does"},
    {"CityGML", ".gml .citygml", "CityModel", "convert it to CityJSON and then to OBJ or glTF"},
    {"GeoJSON", ".geojson", "\"FeatureCollection\"", "extrude it in a GIS, and " EXPORT},
    {"3D Tiles", ".b3dm .i3dm .cmpt .3tz", "\"geometricError\"", "unpack its tiles to glTF"},
    {"a shapefile or GeoPackage", ".shp .gpkg", NULL, "extrude it in a GIS, and " EXPORT},
    {"a raster", ".tif .tiff .dem .hgt", NULL, "make a mesh of it in a GIS, and " EXPORT},
    {"a point cloud", ".las .laz .e57 .pcd", NULL,
     "for points, convert it to PLY or CSV; casters need a mesh"},
    {"STEP", ".step .stp", NULL, "mesh it in a CAD program, and " EXPORT},
    {"IGES", ".iges .igs", NULL, "mesh it in a CAD program, and " EXPORT},
    {"a CAD program's own format", ".3dm .skp .dwg .rvt .dgn .sldprt .ipt .f3d .fcstd .jt", NULL,
     EXPORT},
    {"a modeller's own format", ".blend .max .ma .mb .c4d .hip .ztl", NULL, EXPORT},
    {"Alembic", ".abc", NULL, "convert it to glTF or OBJ, as Blender does"},
    {"VTK", ".vtk .vtp .vtu", NULL, "convert it to PLY, as ParaView does"},
    {"VRML", ".wrl .vrml", "#VRML", "convert it to glTF or OBJ, as MeshLab does"},
    {"bare Draco", ".drc", NULL, "convert it to PLY with draco_decoder; Draco within glTF is read"},
    {"a spreadsheet", ".xlsx .xls .ods", NULL, "save it as CSV"},
    {"an archive", ".zip .gz .7z .rar .tar .xz .bz2 .kmz .npz", NULL, "unpack it first"},
};

bool is_foreign_format(const char *path, problem *why)
{
    /* A pipe cannot be read again. */
    struct stat status;
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rbe") : NULL;
    if (!file)
        return false;
    char start[START_BYTES + 1] = "";
    char end[START_BYTES + 1] = "";
    start[fread(start, 1, START_BYTES, file)] = '\0';
    if (fseek(file, -START_BYTES, SEEK_END) == 0)
        end[fread(end, 1, START_BYTES, file)] = '\0';
    (void)fclose(file);
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (has_any_extension(path, formats[i].extensions) ||
            (formats[i].mark && (strstr(start, formats[i].mark) || strstr(end, formats[i].mark))))
            return !FAIL(why, "%s: is %s, which afsm does not read: %s", path, formats[i].name,
                         formats[i].advice);
    return false;
}

bool is_ifc4(bytes contents, problem *why)
{
    const char *schema = strncmp(contents.data, "ISO-10303-21", 12) == 0
                             ? strstr(contents.data, "FILE_SCHEMA")
                             : NULL;
    return schema && memmem(schema, strcspn(schema, ";"), "IFC4", 4) &&
           !FAIL(why, "is IFC4, which is not supported, unlike IFC2x3: " IFC_ADVICE);
}
