/* Turns assimp's scene into a model. */
#include "base/rows.h"
#include "formats/assimp_materials.h"
#include "formats/import.h"
#include "formats/triangulate.h"

#include <assimp/scene.h>
#include <assimp/version.h>
#include <stdlib.h>

typedef struct conversion {
    const char *path;
    const struct aiScene *scene;
    model *result;
    import_options wanted;
    texture_store textures;
    const material_source *materials;
    size_t hidden_count; /* of the nodes with meshes that are left out */
} conversion;

static dvec3 vector_of(struct aiVector3D v)
{
    return dvec3_make(v.x, v.y, v.z);
}

static fvec3 *copy_vectors(const struct aiVector3D *from, size_t count)
{
    return from ? memcpy(allocate(count, sizeof(fvec3)), from, count * sizeof(fvec3)) : NULL;
}

/* A mesh that has only one set of coordinates takes that for every texture, as viewers do. */
static bool read_look(conversion *in, const struct aiMesh *source, mesh *m)
{
    material_source own = in->materials[source->mMaterialIndex];
    if (!source->mTextureCoords[1])
        own.color.uv_set = own.opacity.uv_set = 0;
    return material_apply(&in->textures, &own, assimp_uvs(source), m);
}

static bool read_vertices(conversion *in, const struct aiMesh *source, mesh *m, problem *why)
{
    m->vertex_count = source->mNumVertices;
    m->positions = copy_vectors(source->mVertices, m->vertex_count);
    m->normals = copy_vectors(source->mNormals, m->vertex_count);
    if (m->vertex_count && !m->positions)
        return FAIL(why, "has a mesh without positions");
    if (source->mMaterialIndex >= in->scene->mNumMaterials)
        return FAIL(why, "has a mesh whose material is missing");
    for (size_t i = 0; i < m->vertex_count; i++) {
        fvec3 p = m->positions[i];
        if (!is_usable_vector(fvec3_widen(p)))
            return FAIL(why, "has a vertex at (%g, %g, %g)", p.x, p.y, p.z);
    }
    return read_look(in, source, m);
}

/* Lines and points cast no shadow, and are left out. */
static bool read_faces(const struct aiMesh *source, mesh *m, problem *why)
{
    for (unsigned i = 0; i < source->mNumFaces; i++)
        for (unsigned k = 0; k < source->mFaces[i].mNumIndices; k++)
            if (source->mFaces[i].mIndices[k] >= m->vertex_count)
                return FAIL(why, "has a face with vertex %u, but only %zu vertices",
                            source->mFaces[i].mIndices[k], m->vertex_count);
    for (unsigned i = 0; i < source->mNumFaces; i++)
        mesh_add_face(m, source->mFaces[i].mIndices, source->mFaces[i].mNumIndices);
    return true;
}

static void read_camera(const conversion *in, const struct aiCamera *source,
                        const transform *to_model)
{
    /* Before 5.3, assimp repeats a glTF node's move in its camera, and scales the angle itself by
     * the aspect ratio rather than its tangent. */
    bool is_gltf = has_extension(in->path, ".gltf") || has_extension(in->path, ".glb");
    bool is_faulty = is_gltf && aiGetVersionMajor() == 5 && aiGetVersionMinor() < 3;
    double aspect = source->mAspect > 0 ? source->mAspect : 1;
    double fov = is_faulty ? source->mHorizontalFOV / aspect
                           : 2 * atan(tan(0.5 * source->mHorizontalFOV) / aspect);
    camera view = {.fov = fov / RADIANS_PER_DEGREE};
    view.eye = dvec3_transform(to_model->m, is_gltf ? (dvec3){0} : vector_of(source->mPosition));
    view.target = dvec3_add(
        view.eye, dvec3_normalize(transform_direction(to_model, vector_of(source->mLookAt))));
    view.up = transform_direction(to_model, vector_of(source->mUp));
    model_offer_camera(in->result, view);
}

static void read_light(const conversion *in, const struct aiLight *source,
                       const transform *to_model)
{
    if (source->mType == aiLightSource_AMBIENT || source->mType == aiLightSource_UNDEFINED)
        return;
    /* assimp's readers disagree on what a cone's angles mean. */
    if (source->mType == aiLightSource_SPOT && in->wanted.wants_textures)
        tell("warning: %s: the spot light \"%s\" shines all round; only glTF's keep their cones",
             in->path, source->mName.data);
    scene_light light = scene_light_make(
        source->mType == aiLightSource_DIRECTIONAL ? AFSM_LIGHT_SUN : AFSM_LIGHT_POINT);
    light.color =
        dvec3_make(source->mColorDiffuse.r, source->mColorDiffuse.g, source->mColorDiffuse.b);
    if (light.shape.shape == AFSM_LIGHT_SUN)
        dvec3_store(light.shape.direction,
                    dvec3_scale(transform_direction(to_model, vector_of(source->mDirection)), -1));
    else
        dvec3_store(light.shape.position,
                    dvec3_transform(to_model->m, vector_of(source->mPosition)));
    model_offer_light(in->result, light);
}

static transform transform_of(const struct aiNode *node)
{
    const struct aiMatrix4x4 *m = &node->mTransformation;
    return (transform){
        {m->a1, m->a2, m->a3, m->a4, m->b1, m->b2, m->b3, m->b4, m->c1, m->c2, m->c3, m->c4}};
}

static double metadata_number(const struct aiMetadata *data, const char *key, double fallback)
{
    for (unsigned i = 0; data && i < data->mNumProperties; i++) {
        const struct aiMetadataEntry *entry = &data->mValues[i];
        if (strcmp(data->mKeys[i].data, key) != 0)
            continue;
        return entry->mType == AI_BOOL     ? *(const bool *)entry->mData
               : entry->mType == AI_INT32  ? *(const int32_t *)entry->mData
               : entry->mType == AI_FLOAT  ? *(const float *)entry->mData
               : entry->mType == AI_DOUBLE ? *(const double *)entry->mData
                                           : fallback;
    }
    return fallback;
}

/* In FBX, a node's Visibility hides all that is under it, and its Show only itself. */
static bool read_node(conversion *in, const struct aiNode *node, transform to_model, int depth)
{
    if (depth > MAX_NESTING)
        return false;
    bool is_fbx = has_extension(in->path, ".fbx");
    if (is_fbx && metadata_number(node->mMetaData, "Visibility", 1) == 0) {
        in->hidden_count += node->mNumMeshes > 0 || node->mNumChildren > 0;
        return true;
    }
    bool is_shown = !is_fbx || metadata_number(node->mMetaData, "Show", 1) != 0;
    in->hidden_count += !is_shown && node->mNumMeshes > 0;
    model *m = in->result;
    size_t parts_before = m->part_count;
    for (unsigned i = 0; i < node->mNumMeshes && is_shown; i++)
        if (m->meshes[node->mMeshes[i]].triangle_count)
            *APPEND(m->parts, m->part_count) =
                (part){node->mMeshes[i], m->object_count, .to_model = to_model};
    const char *name = node->mName.data;
    bool is_made_up = !*name || *name == '<' || strcmp(name, "defaultobject") == 0;
    if (m->part_count > parts_before)
        *APPEND(m->object_names, m->object_count) =
            is_made_up ? path_stem(in->path) : format_text("%s", name);
    for (unsigned i = 0; i < in->scene->mNumCameras; i++)
        if (strcmp(in->scene->mCameras[i]->mName.data, name) == 0)
            read_camera(in, in->scene->mCameras[i], &to_model);
    for (unsigned i = 0; i < in->scene->mNumLights; i++)
        if (strcmp(in->scene->mLights[i]->mName.data, name) == 0)
            read_light(in, in->scene->mLights[i], &to_model);
    for (unsigned i = 0; i < node->mNumChildren; i++)
        if (!read_node(in, node->mChildren[i],
                       transform_compose(to_model, transform_of(node->mChildren[i])), depth + 1))
            return false;
    return true;
}

/* assimp turns and scales some formats at the root, while the user's points stay where they are. */
static transform settle_root(const conversion *in, transform root, bool keeps_axes)
{
    bool says_which_is_up = has_any_extension(in->path, ".dae .zae .fbx");
    bool is_always_z_up = has_any_extension(in->path, ".ifc .ifczip .3ds .dxf .ase");
    double scale = dvec3_length(transform_column(&root, 0));
    bool is_turned = is_always_z_up || (says_which_is_up && fabs(root.m[5]) < 0.5 * scale);
    if (has_any_extension(in->path, ".dae .zae .fbx .ifc .ifczip .3ds") && fabs(scale - 1) > 1e-5)
        tell("note: %s: its own unit scales it by %.6g; points and lights are not scaled", in->path,
             scale);
    if (is_turned && !keeps_axes)
        tell("note: %s: it is turned so that y is up, and points and lights are not; --up z keeps "
             "its own axes",
             in->path);
    in->result->keeps_axes = is_turned && keeps_axes;
    if (!in->result->keeps_axes)
        return root;
    if (says_which_is_up)
        return transform_scale_move(dvec3_make(scale, scale, scale), (dvec3){0});
    /* IFC's quarter turn is in floats, whose cosine is not quite 0. */
    double cosine = has_any_extension(in->path, ".ifc .ifczip") ? cosf((float)M_PI_2) : 0;
    root = transform_compose((transform){{1, 0, 0, 0, 0, cosine, -1, 0, 0, 1, cosine, 0}}, root);
    for (int i = 0; i < 11; i++)
        root.m[i] = i % 4 < 3 && fabs(root.m[i]) < 1e-12 * scale ? 0 : root.m[i];
    return root;
}

/* assimp leaves an FBX file's numbers as they stand, whatever its unit and its up axis. */
static void tell_of_fbx_axes(const conversion *in)
{
    static const struct {
        double centimetres;
        const char *name;
    } units[] = {{0.1, "millimetres"}, {1, "centimetres"}, {2.54, "inches"},
                 {10, "decimetres"},   {30.48, "feet"},    {1e5, "kilometres"}};
    double unit = metadata_number(in->scene->mMetaData, "UnitScaleFactor", 100);
    const char *name = "another unit";
    for (size_t i = 0; i < COUNT_OF(units); i++)
        name = fabs(unit / units[i].centimetres - 1) < 1e-4 ? units[i].name : name;
    if (fabs(unit - 100) > 1e-2)
        tell("note: %s: it is in %s (a unit is %.6g m), and is not scaled: give points and lights "
             "in that unit",
             in->path, name, unit / 100);
    double up = metadata_number(in->scene->mMetaData, "UpAxis", 1);
    bool is_down = metadata_number(in->scene->mMetaData, "UpAxisSign", 1) < 0;
    if (is_down || up == 0 || (up == 2 && !in->wanted.keeps_axes))
        tell("note: %s: it has %s%s up, and is not turned%s", in->path, is_down ? "-" : "",
             up == 0   ? "x"
             : up == 2 ? "z"
                       : "y",
             up == 2 && !is_down ? ": --up z takes that as the up axis" : "");
}

/* The process ends soon after, so nothing here is freed. */
bool assimp_convert(const struct aiScene *scene, bytes contents, import_options wanted,
                    model *result, problem *why)
{
    conversion in = {result->source, scene, result, .wanted = wanted,
                     .textures = {result, .wanted = wanted}};
    in.materials = assimp_materials(scene, contents, &in.textures);
    for (unsigned i = 0; i < scene->mNumMeshes; i++)
        if (!read_vertices(&in, scene->mMeshes[i], APPEND(result->meshes, result->mesh_count), why))
            return false;
    for (unsigned i = 0; i < scene->mNumMeshes; i++)
        if (!read_faces(scene->mMeshes[i], &result->meshes[i], why))
            return false;
    texture_store_finish(&in.textures);
    if (!scene->mRootNode)
        return true;
    transform root = settle_root(&in, transform_of(scene->mRootNode), wanted.keeps_axes);
    if (!read_node(&in, scene->mRootNode, root, 0))
        return FAIL(why, "its nodes nest deeper than %d", MAX_NESTING);
    if (has_extension(in.path, ".fbx"))
        tell_of_fbx_axes(&in);
    if (in.hidden_count)
        tell("note: %s: hidden nodes cast no shadow, and it has %zu", in.path, in.hidden_count);
    return true;
}
