/* Each test is a new process, which has yet to choose its kernel. */
#include "hash/md5.h"
#include "reference.h"
#include "support/files.h"
#include "support/pools.h"

/* From RFC 1321: 900150983cd24fb0d6963f7d28e17f72. */
static void assert_abc_hashes_right(void)
{
    uint32_t digest[KT_MD5_WORDS];
    kt_md5("abc", 3, digest);
    static const uint32_t wanted[] = {0x98500190, 0xb04fd23c, 0x7d3f96d6, 0x727fe128};
    ck_assert_mem_eq(digest, wanted, sizeof wanted);
    ck_assert_uint_eq(kt_md5_first_word("abc", 3), 0x98500190);
}

static void assert_loading_is_refused(const char *name)
{
    ketama_pool *pool = NULL;
    ketama_diag diag;
    assert_status(ketama_pool_parse(&pool, "127.0.0.1\n", 10, &diag), KETAMA_BAD_CONFIG);
    ck_assert_ptr_null(pool);
    assert_contains(diag.message, test_format("KETAMA_KERNEL is \"%s\"", name));
    assert_contains(diag.message, "portable, openssl");
}

TEST_EACH(the_fastest_usable_kernel_is_the_default, 2)
{
    ck_assert_int_eq(row == 0 ? unsetenv("KETAMA_KERNEL") : setenv("KETAMA_KERNEL", "", 1), 0);
    const kt_kernel *kernel = kt_kernel_in_use();
    ck_assert_ptr_ne(kernel, &kt_kernel_openssl);
    for (kt_isa isa = KT_ISA_PORTABLE; isa <= KT_ISA_AVX512; isa++) {
        ck_assert(!kt_cpu_has(isa) || isa <= kernel->isa);
        ck_assert(kt_cpu_may_use(isa) == kt_cpu_has(isa));
    }
    assert_status(kt_md5_check_kernel(NULL), KETAMA_OK);
}

TEST_EACH(a_named_kernel_is_used_if_it_can_run_and_refused_if_not, kt_kernel_count)
{
    const kt_kernel *kernel = kt_kernels[row];
    setenv("KETAMA_KERNEL", kernel->name, 1);
    assert_abc_hashes_right();
    if (!kt_kernel_usable(kernel)) {
        assert_loading_is_refused(kernel->name);
        return;
    }
    ck_assert_ptr_eq(kt_kernel_in_use(), kernel);
    ck_assert(kt_cpu_may_use(KT_ISA_AVX2) == (kernel->isa >= KT_ISA_AVX2));
    ck_assert_uint_eq(ketama_pool_count(test_pool("127.0.0.1\n")), 1);
}

static const char *const bad_names[] = {"sse9", "avx", "portable ", KT_HAVE_NEON ? "avx2" : "neon"};

TEST_EACH(a_bad_kernel_name_fails_a_load_but_not_a_hash, KT_COUNT(bad_names))
{
    setenv("KETAMA_KERNEL", bad_names[row], 1);
    assert_abc_hashes_right();
    assert_loading_is_refused(bad_names[row]);
}

TEST(the_kernel_is_chosen_once)
{
    setenv("KETAMA_KERNEL", "portable", 1);
    assert_abc_hashes_right();
    setenv("KETAMA_KERNEL", "sse9", 1);
    ck_assert_ptr_eq(kt_kernel_in_use(), &kt_kernel_portable);
    assert_status(kt_md5_check_kernel(NULL), KETAMA_OK);
}

TEST(the_openssl_kernel_works_where_fips_settings_hide_md5)
{
    test_write("fips.cnf", "openssl_conf = init\n"
                           "[init]\nproviders = providers\nalg_section = algorithms\n"
                           "[providers]\nbase = base\n"
                           "[base]\nactivate = 1\n"
                           "[algorithms]\ndefault_properties = fips=yes\n");
    setenv("OPENSSL_CONF", "fips.cnf", 1);
    setenv("KETAMA_KERNEL", "openssl", 1);
    ck_assert_ptr_null(EVP_MD_fetch(NULL, "MD5", "-fips"));
    ck_assert_ptr_eq(kt_kernel_in_use(), &kt_kernel_openssl);
    assert_abc_hashes_right();
}
