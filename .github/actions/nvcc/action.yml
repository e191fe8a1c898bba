name: Install nvcc
description: Installs NVIDIA's compiler and the libraries that afsm builds with, on Debian 12
runs:
  using: composite
  steps:
    - shell: bash
      run: |
        curl -fsSL -o /tmp/cuda-keyring.deb \
          https://developer.download.nvidia.com/compute/cuda/repos/debian12/x86_64/cuda-keyring_1.1-1_all.deb
        dpkg -i /tmp/cuda-keyring.deb
        apt-get update
        apt-get install -y --no-install-recommends cuda-minimal-build-13-0 cuda-nvtx-13-0
        echo /usr/local/cuda-13.0/bin >>"$GITHUB_PATH"
