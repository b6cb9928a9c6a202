// IT++'s LDPC decoder. Usage: ldpc ALIST WORDS, where WORDS has each word's LLRs as
// float32, and then its information bits as bytes.
#include <itpp/comm/ldpc.h>

#include <chrono>
#include <cstdio>
#include <fstream>
#include <vector>

int main(int, char **argv) {
  itpp::LDPC_Parity parity(argv[1], "alist");
  itpp::LDPC_Code code(&parity);
  code.set_exit_conditions(50, true, true);
  const int n = code.get_nvar(), k = n - code.get_ncheck();

  std::ifstream file(argv[2], std::ios::binary);
  std::vector<float> llr(n);
  std::vector<char> information(k);
  std::chrono::duration<double> spent{};
  long words = 0, errors = 0;
  while (file.read(reinterpret_cast<char *>(llr.data()), n * sizeof(float)) && file.read(information.data(), k)) {
    itpp::QLLRvec in(n), out;
    for (int i = 0; i < n; i++) in[i] = code.get_llrcalc().to_qllr(llr[i]);
    const auto start = std::chrono::steady_clock::now();
    code.bp_decode(in, out);
    spent += std::chrono::steady_clock::now() - start;
    bool wrong = false;
    for (int i = 0; i < k; i++) wrong |= (out[i] < 0) != information[i];
    words++;
    errors += wrong;
  }
  std::printf("{\"items\": %ld, \"seconds\": %g, \"errors\": %ld}\n", words * k, spent.count(), errors);
}
