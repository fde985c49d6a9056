import taskloom from 'taskloom/vite';

export default { plugins: [taskloom()] };
