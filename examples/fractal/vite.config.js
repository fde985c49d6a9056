import taskloom from 'taskloom/vite';

// With these headers the page is cross-origin isolated, and its threads share memory. It works without them too.
const headers = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

export default { plugins: [taskloom()], server: { headers }, preview: { headers } };
