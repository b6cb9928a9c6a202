// Encodes and decodes with IT++'s punctured convolutional code, for the tests to
// compare with. Standard input has the puncturing matrix, the information bits
// and the LLRs, each on a line; the output has the word and the decoded bits.
#include <itpp/comm/punct_convcode.h>

#include <iostream>
#include <string>

static void print(const itpp::bvec &bits) {
  for (int i = 0; i < bits.size(); i++) std::cout << bits[i];
  std::cout << '\n';
}

int main() {
  std::string puncturing, information, llr;
  while (getline(std::cin, puncturing) && getline(std::cin, information) && getline(std::cin, llr)) {
    itpp::Punctured_Convolutional_Code code;
    code.set_generator_polynomials(itpp::ivec("0133 0171"), 7);
    code.set_puncture_matrix(itpp::bmat(puncturing));
    itpp::bvec word, decoded;
    code.encode_tail(itpp::bvec(information), word);
    code.decode_tail(itpp::vec(llr), decoded);
    print(word);
    print(decoded);
  }
}
