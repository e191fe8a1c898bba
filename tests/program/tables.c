/* Tables as spreadsheets, NumPy, pandas and scanners write them. */
#include "harness.h"

#define QUERY "afsm query square.obj --light sun:0,1,0 "

static void put_table(const char *text)
{
    put_text("square.obj", SQUARE_OBJ);
    put_text("t.csv", text);
}

/* Each holds (0,0,0.5), under the square, and (5,0,0.25), beside it. */
static const char *const positions[] = {
    "# x,y,z\n0,0,0.5\n5,0,0.25\n",
    "# z x y\n0.5 0 0\n0.25 5 0\n",
    "//X,Y,Z\n0,0,0.5\n5,0,0.25\n",
    ",0,1,2\n0,0,0,0.5\n1,5,0,0.25\n",
    ",x,y,z\n0,0,0,0.5\n1,5,0,0.25\n",
    "0,1,2\n0.0,0.0,0.5\n5.0,0.0,0.25\n",
    "2\n0 0 0.5\n5 0 0.25\n",
    "id,name,X (m),Y (m),Z (m)\n7,\"a, b\",0,0,0.5\n8,c,5,0,0.25\n",
    "x;y;z\n0;0;0,5\n5;0;0,25\n",
    "name,x,y,z\na,0,0,0.5\nb,5,0,0.25\nTotal,5,0,0.75\n",
    "x,y,z,area\n0,0,0.5,1\n5,0,0.25,2\nTotal,,,3\n",
    "Sensor grid\nx,y,z\n0,0,0.5\n5,0,0.25\n",
    "0 0 0.5 0 1 0\n5 0 0.25 0 1 0\n",
    "name,x,y,z\n\"first\nroom\",0,0,0.5\nb,5,0,0.25\n",
    "\"first\nroom\",0,0,0.5\nb,5,0,0.25\n",
    "\"the\nname\";x;y;z\na;0;0;0,5\nb;5;0;0,25\n",
    "z,y,x\nm,m,m\n0.5,0,0\n0.25,0,5\n",
    "z,y,x\n(m),(m),(m)\n0.5,0,0\n0.25,0,5\n",
    "name,z,y,x\n-,[m],[m],[m]\na,0.5,0,0\nb,0.25,0,5\n",
    "(index),a,b,c\n7,0,0,0.5\n8,5,0,0.25\n",
    "12\" grid,,,\nname,x,y,z\na,0,0,0.5\n\"b\",5,0,0.25\n",
};

LOOP_TEST(positions_are_found, COUNT_OF(positions))
{
    put_table(positions[_i]);
    RUN(QUERY "--points t.csv");
    ck_assert_str_eq(text_of("out"), "0\n1\n");
}

/* Each has a row without its values, and the message that names it. */
static const char *const gaps[][2] = {
    {"x,y,z\n,,\n5,0,0\n", "line 2: has only empty"},
    {"#WERT!;#WERT!;#WERT!\n5;0;0\n", "line 1: \"#WERT!\""},
    {"a,b,c\nn.d.,n.d.,n.d.\n5,0,0\n", "line 2: \"n.d.\""},
    {"0.5m,0m,-1m\n5,0,0\n", "line 1: \"0.5m\""},
    {"x,y,z\nNA,NA,NA\n5,0,0\n", "line 2: \"NA\""},
    {"\"x\" \"y\" \"z\"\n\"1\" NA NA NA\n\"2\" 5 0 0\n", "line 2: \"NA\""},
    {"name,x,y,z\na,n/a,n/a,n/a\nb,5,0,0\n", "line 2: \"n/a\""},
    {"name,x,y,z\na,,,\nb,5,0,0\n", "line 2: \"\""},
    {"x,y,z\nunknown,unknown,unknown\n5,0,0\n", "line 2: \"unknown\""},
    {"Sensors\nx,y,z\nNA,NA,NA\nNA,NA,NA\n5,0,0\n", "line 3: \"NA\""},
    {"NA,NA,NA\n5,0,0\n", "line 1: \"NA\""},
    {"1,NA,NA\nNA,NA,NA\n5,0,0\n", "line 1: \"NA\""},
    {"#N/A;#N/A;#N/A\n5;0;0\n", "line 1: \"#N/A\""},
    {"a,,,\nb,5,0,0\n", "line 1: \"\""},
    {"a,b,c\nNULL,NULL,NULL\n5,0,0\n", "line 2: \"NULL\""}};

LOOP_TEST(a_first_row_without_its_values_is_refused_like_any_other, COUNT_OF(gaps))
{
    put_table(gaps[_i][0]);
    expect_status(1, gaps[_i][1], QUERY "--points t.csv");
}

TEST(a_line_that_is_left_out_is_named_unless_it_is_at_the_end)
{
    put_table("x,y,z\n0,0,0\n,,\n5,0,0\n");
    expect_status(0, "line 3 has only empty cells", QUERY "--points t.csv");
    put_table("#1,0,0,0\nb,5,0,0\n");
    expect_status(0, "line 1 starts with #", QUERY "--points t.csv");
    put_table("x,y,z\n5,0,0\n,,\n,,\n");
    RUN(QUERY "--points t.csv");
    ck_assert_str_eq(text_of("err"), "");
}

static const char *const bad_weights[][2] = {
    {"w\n\n1\n", "line 2: has only empty"},
    {"weight\nNA\n1\n", "line 2: \"NA\""},
    {"hours\nlong\n1\n", "line 2: \"long\""},
    {"NA\n1\n", "line 1: \"NA\""},
    {"1h\n1\n", "line 1: \"1h\""},
    {"1\n#N/A\n", "line 2: \"#N/A\""},
    {"w\n1\n-2\n", "weight 2 is -2"},
    {"time,hours\nnoon,\ndusk,1\n", "line 2: \"\""},
    {"jan,feb\n3,4\n5,NA\n", "t.csv: line 3: \"NA\" in column 2"},
    {"jan,feb\n-,-\n3,4\n5,6\n", "line 2: \"-\""},
    {"jan,feb,remark\n3,4,cold\n5,6,warm\n", "unclear which column"}};

LOOP_TEST(a_bad_weight_is_named, COUNT_OF(bad_weights))
{
    put_table(bad_weights[_i][0]);
    put_text("p.csv", "0,0,0\n");
    expect_status(1, bad_weights[_i][1], QUERY "--samples 2 --points p.csv --weights t.csv");
}

static const char *const normal_headers[] = {
    "",
    "x,y,z,nx,ny,nz\n",
    "# x,y,z,vx,vy,vz\n",
    "X,Y,Z,Normal_X,Normal_Y,Normal_Z\n",
    "Points:0,Points:1,Points:2,Normals:0,Normals:1,Normals:2\n",
    "x,y,z,dx,dy,dz\n",
    "x,y,z,i,j,k\n"};

/* Taken for normals, the positions would give the opposite. */
LOOP_TEST(normals_are_found_beside_their_points, COUNT_OF(normal_headers))
{
    char *text = format_text("%s5,-2,0,0,1,0\n5,2,0,0,-1,0\n", normal_headers[_i]);
    put_table(text);
    free(text);
    RUN(QUERY "--points t.csv --normals t.csv");
    ck_assert_str_eq(text_of("out"), "1\n0\n");
}

static const struct {
    const char *text, *options, *words;
} refused[] = {
    {"x,y,z\n5,2,0\n", "--normals t.csv", "names nx, ny and nz"},
    {"5,2,0\n", "--normals t.csv", "no normals"},
    {"x,y,z,r,g,b\n5,2,0,0,1,0\n", "--normals t.csv", "\"r\", \"g\", \"b\""},
    {"5,2,0,200,31,7\n", "--normals t.csv", "unclear which columns"},
    {"a,b,c,d\n5,2,0,1\n", "", "\"a\", \"b\", \"c\", \"d\""},
    {"x,y,z,x\n5,2,0,1\n", "", "two columns for one thing"},
    {"0,5,2,0\n1,6,2,0\n2,7,2,0\n", "", "an index or a coordinate"},
    {"3\n0 0 0\n5 0 0\n", "", "announces 3 rows, but has 2"},
    {"x,y,z\n", "", "no rows"},
    {"# nothing yet\n", "", "no rows"},
    {"x,y,z\n1,2,3\n1,n/a,3\n", "", "line 3"},
};

LOOP_TEST(an_unclear_table_is_refused, COUNT_OF(refused))
{
    put_table(refused[_i].text);
    expect_status(1, refused[_i].words, QUERY "--points t.csv %s", refused[_i].options);
}

TEST(samples_directions_and_weights_may_be_tables)
{
    put_table("x,y,z,hours\n0,2,0,1\n9,2,0,3\n");
    put_text("p.csv", "0,0,0\n");
    put_text("w.txt", "3\n1\n");
    RUN("afsm query square.obj --points p.csv --light samples:t.csv --weights t.csv");
    ck_assert_str_eq(text_of("out"), "0.75\n");
    RUN("afsm query square.obj --points p.csv --light directions:t.csv --weights w.txt");
    ck_assert_str_eq(text_of("out"), "0.25\n");
}

/* A table, the fractions of a point that sees only the second sample, and any note to expect. */
static const char *const weight_tables[][3] = {
    {"weight,time\n(h),(s)\n3,2\n1,2\n", "0.25\n", ""},
    {"jan,feb\n(h),(h)\n3,2\n1,2\n", "0.25 0.5\n", ""},
    {",jan,feb\n7,3,2\n9,1,2\n", "0.25 0.5\n", ""},
    {"jan;feb;\n3;2;\n1;2;\n", "0.25 0.5\n", ""},
    {"step,jan,feb\n1,3,2\n2,1,2\n", "0.25 0.5\n", "taken for an index"}};

LOOP_TEST(no_column_of_weights_is_lost_in_silence, COUNT_OF(weight_tables))
{
    put_table(weight_tables[_i][0]);
    put_text("p.csv", "0,0,0\n");
    put_text("d.csv", "0,2,0\n9,2,0\n");
    expect_status(0, weight_tables[_i][2],
                  "afsm query square.obj --points p.csv --light directions:d.csv --weights t.csv");
    ck_assert_str_eq(text_of("out"), weight_tables[_i][1]);
}

LOOP_TEST(points_may_be_the_vertices_of_a_mesh, 2)
{
    put_text("square.obj", SQUARE_OBJ);
    put_text("p.obj", "v 0 0 0\nv 5 0 5\nv 5 0 0\nf 1 2 3\n");
    put_text("p.off", "OFF\n3 1 0\n0 0 0\n5 0 5\n5 0 0\n3 0 1 2\n");
    RUN(QUERY "--points p.%s --normals p.%s", _i ? "off" : "obj", _i ? "off" : "obj");
    ck_assert_str_eq(text_of("out"), "0\n1\n1\n");
}
