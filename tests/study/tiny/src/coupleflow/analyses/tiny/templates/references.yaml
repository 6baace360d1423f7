BIPM 2019: "The International System of Units, 9th edition."
