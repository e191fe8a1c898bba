/* No command writes over a file that it reads. */
#include "harness.h"

#define LIGHT " --light sun:0,1,0"

static const char *const commands[] = {
    "query a.obj --points p.csv --fraction p.csv" LIGHT,
    "query a.obj --points p.csv --fraction ./soft.csv" LIGHT,
    "query a.obj --points soft.csv --masks hard.csv" LIGHT,
    "query a.obj --points p.csv --stats a.obj" LIGHT,
    "query a.obj --points p.csv --stats a.mtl" LIGHT,
    "query a.obj --points p.csv --light directions:d.csv --fraction d.csv",
    "query s.json --points p.csv --stats a.obj" LIGHT,
    "bake a.obj -o mask.png" LIGHT,
    "bake a.obj -o colour.png" LIGHT,
    "bake a.obj --opaque -o mask.png" LIGHT,
    "bake a.obj -o bump.png" LIGHT,
    "render a.obj --size 8x8 -o colour.png",
    "count a.obj --ids a.obj",
    "patches a.obj --from 0,0,0,1,0,0,0,0,-1 --to 0,2,0,1,0,0,0,0,1 --masks a.obj"};

LOOP_TEST(a_result_that_would_overwrite_an_input_is_refused, COUNT_OF(commands))
{
    RUN("cp " TEST_FOLDER "/materials/map-options/tiled.obj a.obj && sed -i s/tiled/a/ a.obj && "
        "cat " TEST_FOLDER "/materials/map-options/mask.png | tee mask.png bump.png >colour.png");
    put_text("a.mtl",
             "newmtl leaf\nmap_Kd colour.png\nmap_d mask.png\nnewmtl unused\nbump bump.png\n");
    put_text("p.csv", "0,0,0\n");
    put_text("d.csv", "0,1,0\n");
    put_text("s.json", "{\"version\": 1, \"meshes\": [{\"name\": \"a\", \"file\": \"a.obj\"}], "
                       "\"instances\": [{\"mesh\": \"a\"}]}");
    RUN("ln -s p.csv soft.csv && ln p.csv hard.csv && md5sum *.* >sums");
    expect_status(2, "is an input", "afsm %s", commands[_i]);
    RUN("md5sum --check --quiet sums && test -L soft.csv && ! ls .afsm-* 2>/dev/null");
}

TEST(two_results_may_not_be_one_file)
{
    put_text("a.obj", SQUARE_OBJ);
    put_text("p.csv", "0,0,0\n");
    expect_status(2, "the same file",
                  "afsm query a.obj --points p.csv --masks m.npy --fraction ./m.npy" LIGHT);
    expect_status(2, "the same file", "afsm render a.obj -o a.png --stats ./a.png");
}
