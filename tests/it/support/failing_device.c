// A Vulkan driver that is Mesa's software one, until a file in the working folder tells it to fail:
// `lose` loses the device, once, and while there is `exhaust` it has no memory for a 3D texture.

#include <dlfcn.h>
#include <string.h>
#include <unistd.h>

enum { OUT_OF_DEVICE_MEMORY = -2, DEVICE_LOST = -4, IMAGE_3D = 2 };

// The start of a VkImageCreateInfo.
struct Image {
    int kind;
    void *next;
    unsigned flags;
    int dimensions;
};

typedef void *(*Finder)(void *owner, const char *name);

static Finder find_in_device;
static int (*submit)(void *queue, unsigned count, void *work, void *fence);
static int (*create)(void *device, struct Image *wanted, void *allocator, void *image);

static void *of_mesa(const char *name) {
    return dlsym(dlopen("libvulkan_lvp.so", RTLD_NOW), name);
}

static int failing_submit(void *queue, unsigned count, void *work, void *fence) {
    static int is_lost;
    is_lost |= unlink("lose") == 0;
    return is_lost ? DEVICE_LOST : submit(queue, count, work, fence);
}

static int failing_create(void *device, struct Image *wanted, void *allocator, void *image) {
    int is_refused = wanted->dimensions == IMAGE_3D && access("exhaust", F_OK) == 0;
    return is_refused ? OUT_OF_DEVICE_MEMORY : create(device, wanted, allocator, image);
}

static void *find_failing(void *device, const char *name) {
    void *own = find_in_device(device, name);
    if (strcmp(name, "vkQueueSubmit") == 0) {
        submit = own;
        return failing_submit;
    }
    if (strcmp(name, "vkCreateImage") == 0) {
        create = own;
        return failing_create;
    }
    return own;
}

void *vk_icdGetInstanceProcAddr(void *instance, const char *name) {
    void *own = ((Finder)of_mesa(__func__))(instance, name);
    if (own && strcmp(name, "vkGetDeviceProcAddr") == 0) {
        find_in_device = own;
        return find_failing;
    }
    return own;
}

int vk_icdNegotiateLoaderICDInterfaceVersion(unsigned *version) {
    return ((int (*)(unsigned *))of_mesa(__func__))(version);
}
